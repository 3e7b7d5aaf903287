import { withOptions } from 'beanwire';
import { OutOfStock, startPair } from '../../../test-support/protocol-suite';
import { eventually, failureOf } from '../../../test-support/waiting';
import { lineProtocol } from './line-protocol';

const start = () => startPair('line', { extensions: { protocols: { line: lineProtocol } } });

test('a protocol that supplies only framing gets results, errors and timeouts', async () => {
  const { shop, impl } = await start();
  expect(await shop.greet('Ada')).toBe('Hello, Ada');
  expect(await failureOf(shop.fail('declared'))).toBeInstanceOf(OutOfStock);
  expect(await failureOf(shop.greet(1n as any))).toMatchObject({ code: 'SERIALIZATION', outcome: 'not-run' });
  const late = await failureOf(withOptions(shop, { timeout: 50 }).hold());
  expect(late).toMatchObject({ code: 'TIMEOUT', outcome: 'unknown' });
  impl.gate.resolve('late');
});

test('its server lists its callers, and its stop waits for a running call', async () => {
  const { shop, impl, provider } = await start();
  const running = shop.hold();
  await eventually(() => impl.held.length === 1);
  const [{ server }] = (provider as any).servers;
  expect(server.peers).toEqual([impl.held[0].remoteAddress]);
  const closing = server.close(20_000);
  impl.gate.resolve('finished');
  expect([await running, await closing, server.peers]).toEqual(['finished', undefined, []]);
});
