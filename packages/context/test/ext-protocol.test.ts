import { contract, method, stream, type ApplicationOptions } from 'beanwire';
import { once } from 'node:events';
import { connect } from 'node:net';
import { z } from 'zod';
import { startApp, tempRegistry } from '../../../test-support/apps';
import { clientSsl, createAuthority, serverSsl } from '../../../test-support/certificates';
import { deferred, eventually, sleep } from '../../../test-support/waiting';

abstract class Echo extends contract('test.Echo', { echo: method([z.string()], z.string()) }) {}

const serve = (protocol: object, more: ApplicationOptions = {}, echo = async (text: string) => text) =>
  startApp({ protocol: { port: -1, ...protocol }, services: [{ contract: Echo, ref: { echo } }], ...more });

describe.each([
  ['dubbo', 'tri,rest'],
  ['tri', 'dubbo, rest'],
])('%s with %s', (name, extProtocol) => {
  test.each([false, true])(
    'serves each on one port, and finishes their calls at a stop (TLS: %s)',
    async (isSecure) => {
      const authority = isSecure ? await createAuthority() : undefined;
      const gate = deferred<void>();
      let waiting = 0;
      const echo = async (text: string) => (text === 'wait' && (waiting++, await gate.promise), text);
      const provider = await serve(
        { name, extProtocol },
        { ssl: authority && serverSsl(await authority.issue()) },
        echo,
      );
      expect(provider.services[0].records.map(({ port, parameters }) => [port, parameters['ssl-enabled']])).toEqual(
        Array(3).fill([provider.port, isSecure ? 'true' : undefined]),
      );
      const app = await startApp({ ssl: authority && clientSsl(authority), consumer: { timeout: 10_000 } });
      const all = await Promise.all(
        ['dubbo', 'tri', 'rest'].map((each) => app.refer(Echo, { url: `${each}://127.0.0.1:${provider.port}` })),
      );
      const long = 'x'.repeat(300_000);
      for (const each of all) expect(await each.echo(long)).toBe(long);
      const calls = Promise.all(all.map((each) => each.echo('wait')));
      await eventually(() => waiting === 3);
      const closed = provider.close();
      await sleep(50);
      gate.resolve();
      expect(await calls).toEqual(['wait', 'wait', 'wait']);
      await closed;
      expect(provider.logs.filter((line) => !line.startsWith('info'))).toEqual([]);
    },
  );
});

test('HTTP/1.1 may arrive byte by byte, and a silent caller counts under accepts until it is dropped', async () => {
  const { port, logs } = await serve({ extProtocol: 'tri', accepts: 2, heartbeat: 500 });
  const open = async () => {
    const socket = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => undefined);
    await once(socket, 'connect');
    return socket;
  };
  const [http, silent, refused] = [await open(), await open(), await open()];
  const closes = [silent, refused].map((socket) => once(socket.resume(), 'close'));
  for (const letter of 'POST') {
    http.write(letter);
    await sleep(5);
  }
  http.write(
    ' /test.Echo/echo HTTP/1.1\r\nhost: here\r\ncontent-type: application/json\r\ncontent-length: 6\r\n\r\n["hi"]',
  );
  expect(String(await once(http, 'data'))).toMatch(/^HTTP\/1.1 200[^]*"hi"$/);
  await Promise.all(closes);
  expect(logs.join()).toContain('"accepts" allows 2');
  http.destroy();
});

test('a consumer takes the main protocol, unless it names another or has streams', async () => {
  abstract class Feed extends contract('test.Feed', { read: method([], stream(z.int())) }) {}
  const registry = tempRegistry();
  const provider = await serve({ extProtocol: 'tri' }, { registry });
  await provider.export(Feed, {
    async *read() {
      yield 1;
    },
  });
  const app = await startApp({ registry });
  for (const protocol of [undefined, 'tri']) expect(await (await app.refer(Echo, { protocol })).echo('hi')).toBe('hi');
  for await (const item of (await app.refer(Feed)).read()) expect(item).toBe(1);
  expect(app.references.map(({ providers }) => providers.map(({ protocol }) => protocol).sort())).toEqual([
    ['dubbo'],
    ['tri'],
    ['dubbo', 'tri'],
  ]);
});
