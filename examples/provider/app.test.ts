import { startTestApp, type TestApplication } from 'beanwire/testing';
import { Greeter } from '../api/greeter';
import { Provider } from './app';

let app: TestApplication;
let greeter: Greeter;

beforeEach(async () => {
  app = await startTestApp(Provider);
  greeter = await app.client(Greeter);
});
afterEach(() => app.close());

test('greets by name', async () => {
  expect(await greeter.sayHello('Ada')).toBe('Hello, Ada');
});

test('refuses a name that is no string', async () => {
  // @ts-expect-error The compiler refuses it too.
  await expect(greeter.sayHello(42)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});
