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

test('its stop lets running calls finish', async () => {
  const { shop, impl, provider } = await start();
  const running = shop.hold();
  await eventually(() => impl.held.length === 1);
  const closing = provider.close();
  await eventually(() => !provider.services[0].online);
  impl.gate.resolve('finished');
  expect(await running).toBe('finished');
  await closing;
});
