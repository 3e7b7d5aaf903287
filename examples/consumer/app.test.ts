import { withOptions } from 'beanwire';
import { fake, startTestApp, type TestApplication } from 'beanwire/testing';
import { Greeter } from '../api/greeter';
import { Provider } from '../provider/app';
import { Consumer } from './app';

describe('with a fake greeter', () => {
  let app: TestApplication;

  beforeEach(async () => {
    app = await startTestApp(Consumer, { fakes: [fake(Greeter, { sayHello: (name) => `Hi, ${name.toUpperCase()}` })] });
  });
  afterEach(() => app.close());

  test('gets its greeting', async () => {
    expect(await app.get(Consumer).greeter.sayHello('Ada')).toBe('Hi, ADA');
  });

  test('hears of a failure, and can call again', async () => {
    app.inject(Greeter, { error: 'UNAVAILABLE', times: 1 });
    const { greeter } = app.get(Consumer);
    await expect(greeter.sayHello('Ada')).rejects.toMatchObject({ code: 'UNAVAILABLE', outcome: 'not-run' });
    expect(await greeter.sayHello('Ada')).toBe('Hi, ADA');
  });

  test('gives up on a slow greeter', async () => {
    app.inject(Greeter, { method: 'sayHello', delay: 60_000 });
    const impatient = withOptions(app.get(Consumer).greeter, { timeout: 20 });
    await expect(impatient.sayHello('Ada')).rejects.toMatchObject({ code: 'TIMEOUT' });
  });
});

test('a fake must fit its contract', async () => {
  // @ts-expect-error The compiler refuses it too.
  const app = await startTestApp(Consumer, { fakes: [fake(Greeter, { sayHello: () => 42 })] });
  await expect(app.get(Consumer).greeter.sayHello('Ada')).rejects.toMatchObject({ code: 'INVALID_RESULT' });
  await app.close();
});

test('works with the real provider', async () => {
  const provider = await startTestApp(Provider);
  const app = await startTestApp(Consumer, { beside: provider });
  expect(await app.get(Consumer).greeter.sayHello('Ada')).toBe('Hello, Ada');
  await app.close();
  await provider.close();
});
