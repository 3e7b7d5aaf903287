// A Java consumer never cancels a call over dubbo, and Dubbo 2.6 does not always say how long it waits.
import { startApp } from '../../test-support/apps';
import { startNode } from '../../test-support/processes';
import { JavaPeer } from '../fixtures/java/peer';

const { Costly } = require('../../test-support/costly-provider.cjs');

test.each([
  ['dubbo-3.3', 'dubbo', { timeout: 2000 }],
  ['dubbo-3.3', 'tri', { timeout: 2000 }],
  ['dubbo-2.6', 'dubbo', {}],
])('%s over %s gets what fits of a burst, and an early refusal for the rest', async (profile, protocol, timeouts) => {
  const provider = startNode('test-support/costly-provider.cjs', [protocol]);
  const [peer, [, port]] = await Promise.all([JavaPeer.start({ profile }), provider.waitFor(/port (\d+)/)]);
  const url = `${protocol}://127.0.0.1:${port}`;
  const settings = Object.entries({ interface: 'test.Costly', url, generic: true, retries: 0, ...timeouts });
  await peer.send('refer', 'costly', ...settings.map(([name, value]) => `${name}=${value}`));
  const work = (name: string, milliseconds: number) =>
    peer.send('invoke', 'costly', 'work', 'java.lang.String,int', name, `int:${milliseconds}`).then(
      () => 'ok',
      ({ message }) => (/did not run/.test(message) ? 'refused' : message),
    );
  for (let tries = 0; tries < 10 && (await work('warm-up', 0)) !== 'ok'; tries++);

  const outcomes = await Promise.all(Array.from({ length: 60 }, (_, index) => work(`${index}`, 100)));
  const count = (wanted: string) => outcomes.filter((outcome) => outcome === wanted).length;
  expect(count('ok')).toBeGreaterThanOrEqual(5);
  expect(count('refused')).toBeGreaterThanOrEqual(20);
  const costly: any = await (await startApp({})).refer(Costly, { url, timeout: 30_000 });
  const started: string[] = await costly.started();
  expect(started.filter((index) => outcomes[Number(index)] === 'refused')).toEqual([]);
  expect(await work('afterwards', 0)).toBe('ok');
});
