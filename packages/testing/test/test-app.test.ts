import {
  Component,
  contract,
  EnableRpc,
  method,
  Reference,
  RpcError,
  Service,
  stream,
  withOptions,
  type Filter,
} from 'beanwire';
import { fake, startTestApp } from 'beanwire/testing';
import { Server, Socket } from 'node:net';
import { z } from 'zod';
import { tempFolder } from '../../../test-support/apps';
import { failureOf, onCleanup } from '../../../test-support/waiting';

class Declined extends Error {
  constructor(readonly reason: string) {
    super('declined');
  }
}

abstract class Bank extends contract('org.example.Bank', {
  charge: method([z.number().positive()], z.string(), { errors: { 'org.example.Declined': Declined } }),
  balance: method([], z.number()),
}) {}

abstract class Shop extends contract('org.example.Shop', {
  buy: method([z.number()], z.string()),
  echo: method([z.unknown()], z.unknown()),
}) {}

abstract class Feed extends contract('org.example.Feed', { count: method([z.number()], stream(z.number())) }) {}

@Service(Shop, { version: '2', token: true, timeout: 20_000 })
class ShopService implements Shop {
  @Reference(Bank, { version: '1', timeout: 20_000 }) bank!: Bank;
  buy = (price: number) => this.bank.charge(price);
  echo = async (value: unknown) => value;
}

/** Configured for production: nothing that it names may be dialled or opened. */
@EnableRpc({
  components: [ShopService],
  application: { name: 'shop', qosEnable: true },
  registry: { address: 'zookeeper://127.0.0.1:1' },
  protocol: { port: 20880 },
  ssl: {
    serverKeyCertChainPath: 'absent.pem',
    serverPrivateKeyPath: 'absent.key',
    clientTrustCertCollectionPath: 'absent.pem',
  },
  metrics: {},
  monitor: { address: '127.0.0.1:1' },
  tracing: { tracingExporter: { zipkinConfig: { endpoint: 'http://127.0.0.1:1' } } },
})
class ShopApp {}

async function start(...args: [any, any?]) {
  const app = await startTestApp(...args);
  onCleanup(() => app.close());
  return app;
}

const workingBank = () => fake(Bank, { charge: (amount) => `paid ${amount}` });
const bankReference = (options = {}) => ({ contract: Bank, timeout: 20_000, ...options });

beforeEach(() => {
  const refuse = () => {
    throw new Error('a socket was opened');
  };
  const spies = [
    jest.spyOn(Socket.prototype, 'connect').mockImplementation(refuse),
    jest.spyOn(Server.prototype, 'listen').mockImplementation(refuse),
  ];
  onCleanup(() => {
    const opened = spies.flatMap((spy) => spy.mock.calls as unknown[]);
    jest.restoreAllMocks();
    expect(opened).toEqual([]);
  });
});

test('runs a production configuration with no socket, and leaves no signal handler', async () => {
  const bank = workingBank();
  const handlers = process.listenerCount('SIGTERM');
  const app = await start(ShopApp, { fakes: [bank] });
  expect(await (await app.client(Shop)).buy(5)).toBe('paid 5');
  expect(bank.calls).toMatchObject([{ method: 'charge', args: [5] }]);
  expect(app.logs).toEqual([expect.stringContaining('info: Exported org.example.Shop:2')]);
  expect(process.listenerCount('SIGTERM')).toBe(handlers);
});

test('calls pass through the real codec, limits, validation and filters', async () => {
  const seen: string[] = [];
  const half = (side: string) => (next, site) => (call) => (seen.push(`${side} ${site.method.name}`), next(call));
  const audit: Filter = { provider: half('provider'), consumer: half('consumer') };
  const options = { provider: { filter: 'audit' }, consumer: { filter: 'audit' }, extensions: { filters: { audit } } };
  const app = await start(ShopApp, { fakes: [workingBank()], ...options });
  const shop = await app.client(Shop);
  await shop.buy(1);
  expect(seen.slice(-2)).toEqual(['provider buy', 'consumer charge']);

  const large = { bytes: Buffer.alloc(3_000_000, 7), at: new Date(0) };
  const echoed: any = await shop.echo(large);
  expect([large.bytes.equals(echoed.bytes), echoed.at.getTime()]).toEqual([true, 0]);
  expect((await failureOf(shop.echo(() => 1))).code).toBe('SERIALIZATION');
  expect((await failureOf(shop.echo(Buffer.alloc(9_000_000)))).code).toBe('TOO_LARGE');
  expect((await failureOf(shop.buy('5' as any))).code).toBe('INVALID_ARGUMENT');
});

test.each(['dubbo', 'tri', 'rest'])('serves over %s, and closes at once', async (name) => {
  const app = await start(ShopApp, { fakes: [workingBank()], protocol: { name } });
  const shop = await app.client(Shop, { protocol: name });
  expect(await Promise.all([shop.buy(1), shop.echo('x'.repeat(500_000))])).toEqual(['paid 1', 'x'.repeat(500_000)]);
  await app.close();
  expect(app.logs.filter((line) => line.includes('While stopping'))).toEqual([]);
  expect((await failureOf(shop.buy(1))).code).toBe('CLOSED');
});

describe('a fake', () => {
  test.each([
    {},
    { url: 'dubbo://127.0.0.1:1' },
    { url: 'tri://127.0.0.1:1', protocol: 'tri', group: 'eu', version: '3' },
    { registry: 'N/A', lazy: true },
    { group: '*', version: '*' },
    { scope: 'local' },
  ])('replaces a reference with %j', async (options) => {
    const app = await start({ references: [bankReference(options)], fakes: [workingBank()] });
    expect(await app.get(Bank).charge(2)).toBe('paid 2');
  });

  test("replaces a reference to the application's own service, which a client still reaches", async () => {
    const services = [{ contract: Bank, ref: { charge: () => 'real', balance: () => 0 }, timeout: 20_000 }];
    const app = await start({ services, references: [bankReference({ id: 'bank' })], fakes: [workingBank()] });
    expect([await app.get<Bank>('bank').charge(1), await (await app.client(Bank)).charge(1)]).toEqual([
      'paid 1',
      'real',
    ]);
  });

  test('replaces a reference from XML', async () => {
    const folder = tempFolder({
      'app.xml': `<beans xmlns="http://www.springframework.org/schema/beans" xmlns:dubbo="http://dubbo.apache.org/schema/dubbo">
        <dubbo:registry id="main" address="zookeeper://127.0.0.1:1"/>
        <dubbo:reference id="bank" interface="org.example.Bank" version="1" registry="main" timeout="20000"/>
      </beans>`,
    });
    const app = await start({ xml: `${folder}/app.xml`, components: [Bank], fakes: [workingBank()] });
    expect(await app.get<Bank>('bank').charge(3)).toBe('paid 3');
  });

  test('can be one of several, by group', async () => {
    const references = ['eu', 'us'].map((group) => bankReference({ id: group, group }));
    const fakes = ['eu', 'us'].map((group) => fake(Bank, { charge: () => group }, { group }));
    const app = await start({ references, fakes });
    expect([await app.get<Bank>('eu').charge(1), await app.get<Bank>('us').charge(1)]).toEqual(['eu', 'us']);
    expect((await failureOf(start({ references, fakes: fakes.slice(1) }))).message).toContain(
      'eu/org.example.Bank needs a fake too',
    );
  });

  test('is there for init hooks, is held to its contract, and says what it lacks', async () => {
    @Component()
    class Eager {
      @Reference(Bank, { timeout: 20_000 }) bank!: Bank;
      onInit = () => withOptions(this.bank, { attachments: { user: 'ada' } }).charge(1);
    }
    const methods = { charge: () => 'ok' };
    const bank = fake(Bank, methods);
    const remote = (await start({ components: [Eager], fakes: [bank] })).get(Eager).bank;
    expect(bank.calls[0].attachments.user).toBe('ada');
    expect((await failureOf(remote.charge(-1))).code).toBe('INVALID_ARGUMENT');
    expect((await failureOf(remote.balance())).message).toContain('the fake of org.example.Bank has no balance');
    methods.charge = () => 7 as any;
    expect((await failureOf(remote.charge(1))).code).toBe('INVALID_RESULT');
  });

  test('can stream', async () => {
    const feed = fake(Feed, {
      async *count(limit) {
        for (let n = 0; n < limit; n++) yield n;
      },
    });
    const app = await start({ references: [{ contract: Feed, timeout: 20_000 }], fakes: [feed] });
    const items: number[] = [];
    for await (const item of app.get(Feed).count(3)) items.push(item);
    expect(items).toEqual([0, 1, 2]);
  });

  test('that is missing, or that nothing uses, fails the start', async () => {
    expect((await failureOf(start(ShopApp))).code).toBe('NO_PROVIDER');
    const error = await failureOf(start(ShopApp, { fakes: [workingBank(), fake(Feed, {})] }));
    expect(error.message).toContain('no reference for the fake of org.example.Feed');
  });
});

describe('an injected fault', () => {
  async function startWithBank(reference = {}) {
    const bank = workingBank();
    const app = await start({ references: [bankReference(reference)], fakes: [bank] });
    return { app, bank, remote: app.get(Bank) };
  }

  test('delays a call, up to a real timeout, until it is removed', async () => {
    const { app, remote } = await startWithBank();
    const stop = app.inject(Bank, { method: 'charge', delay: 600_000 });
    expect((await failureOf(withOptions(remote, { timeout: 20 }).charge(1))).code).toBe('TIMEOUT');
    stop();
    app.inject(Bank, { delay: 50 });
    const before = performance.now();
    expect(await remote.charge(1)).toBe('paid 1');
    expect(performance.now() - before).toBeGreaterThan(45);
  });

  test('meets the real retries', async () => {
    const { app, bank, remote } = await startWithBank({ retries: 2 });
    app.inject(Bank, { error: 'UNAVAILABLE', times: 2 });
    expect(await remote.charge(1)).toBe('paid 1');
    app.inject(Bank, { error: 'UNAVAILABLE', times: 3 });
    const error = await failureOf(remote.charge(2));
    expect(error).toBeInstanceOf(RpcError);
    expect(error).toMatchObject({ code: 'UNAVAILABLE', outcome: 'not-run' });
    expect(bank.calls).toHaveLength(1);
  });

  test('throws a declared error, in one method only', async () => {
    const { app, remote } = await startWithBank();
    app.inject(Bank, { method: 'charge', error: new Declined('no funds') });
    const error = await failureOf(remote.charge(1));
    expect([error instanceof Declined, error.reason]).toEqual([true, 'no funds']);
    expect((await failureOf(remote.balance())).code).toBe('NOT_FOUND');
  });

  test('is refused if it is misspelt or empty', async () => {
    const { app } = await startWithBank();
    expect(() => app.inject(Bank, { method: 'chrage' as any, delay: 1 })).toThrow('Did you mean "charge"?');
    expect(() => app.inject(Bank, { error: 'TIME_OUT' as any })).toThrow('Did you mean "TIMEOUT"?');
    expect(() => app.inject(Bank, {})).toThrow('needs a delay');
  });
});

test('applications beside each other find each other, and fail over; others stay apart', async () => {
  const provider = (name: string) => ({
    services: [{ contract: Bank, version: '1', ref: { charge: () => name, balance: () => 0 } }],
  });
  const first = await start(provider('first'));
  const app = await start(ShopApp, { beside: first });
  const shop = await app.client(Shop);
  expect(await shop.buy(1)).toBe('first');
  expect((await failureOf(start(ShopApp))).code).toBe('NO_PROVIDER');

  await start({ ...provider('second'), beside: first });
  await first.close();
  expect(await shop.buy(1)).toBe('second');
  app.inject(Shop, { error: 'FORBIDDEN' });
  expect((await failureOf(shop.buy(1))).code).toBe('FORBIDDEN');
  expect((await failureOf(app.client(Bank))).message).toContain('The application exports org.example.Shop:2');
});
