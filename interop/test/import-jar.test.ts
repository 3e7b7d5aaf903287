// `beanwire import` on jars that javac and Lombok built, and its contracts against Java Dubbo.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { genericService, java, RemoteError } from 'beanwire';
import { startApp } from '../../test-support/apps';
import { startNode } from '../../test-support/processes';
import { startProject } from '../fixtures/java/imported';
import { PATIENT } from '../fixtures/java/peer';
import { buildShop, startShop } from '../fixtures/java/shop';

const API = 'org.example.shop.api';
const USE = `
  import type { Customers } from './contracts/${API}.Customers';
  import { OutOfStockException, type Orders } from './contracts/${API}.Orders';
  export async function use(customers: Customers, orders: Orders): Promise<string | undefined> {
    await customers.save(await customers.findById(7n));
    // @ts-expect-error A customer has a name.
    await customers.save({ id: 1n });
    // @ts-expect-error A label is no constant.
    await orders.list(null, 'Paid in full');
    if (!(await orders.pay({ iban: 'DE02' }))) throw new OutOfStockException('none', { sku: 'tea', code: 1 });
    return (await customers.search('a', 1))?.data?.items?.[0].name;
  }`;
const ADA = { id: 7n, name: 'Ada', created: new Date(1700000000123), locale: 'en_GB' };
const ORDER = {
  id: 1n,
  status: 'PAID',
  total: { amount: '12.50', currency: 'EUR' },
  lines: [{ sku: 'tea', quantity: 2 }],
  payment: { iban: 'DE02' },
  due: '2024-02-29T13:45:30',
};

let project: ReturnType<typeof startProject>;
let shop: Awaited<ReturnType<typeof startShop>>;
let imported: { code: unknown; output: string };
const load = (name: string) => project.load(`${API}.${name}`);

beforeAll(async () => {
  const { api, common, sources } = buildShop();
  project = startProject({ 'use.ts': USE });
  [imported, shop] = await Promise.all([project.runImport(api, common, sources), startShop()]);
});

test("the contracts have no unknown but for Java's Object, and have the sources' comments", () => {
  expect(imported).toEqual({ code: 0, output: expect.stringMatching(/^(Wrote .*\n){4}$/) });
  const folder = join(project.folder, 'contracts');
  const code = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
  const loose = code.join('').match(/\w+(?=\??: .*(unknown|java\.any))/g);
  expect(loose?.sort()).toEqual(['classOf', 'extras', 'extras', 'load']);
  for (const comment of [
    'Looks for one by its `id`.',
    'Not paid yet.',
    '@deprecated Use `search`.',
    '/** @deprecated */\n  fax',
  ])
    expect(code.join('')).toContain(comment);
});

test('the contracts compile, with types that check their callers', async () => {
  expect(await project.compile('use.ts')).toEqual({ code: 0, output: '' });
});

test('a jar that is left out is asked for', async () => {
  const { output } = await startProject().runImport(buildShop().api);
  expect(output).toMatch(/org\.example\.common\.Result is in none of the jars.*Add its jar/);
  expect(output).toMatch(/org\.example\.common\.Crud is in none of the jars.*Add its jar/);
});

describe.each(['dubbo', 'tri'] as const)('over %s', (protocol) => {
  const refer = async (name: string): Promise<any> =>
    (await startApp({})).refer(load(name)[name], {
      ...PATIENT,
      url: `${protocol}://127.0.0.1:${shop.ports[protocol]}`,
    });
  const serve = async (...services: any[]) =>
    `${protocol}://127.0.0.1:${(await startApp({ protocol: { name: protocol, port: -1 }, services })).port}`;

  test('a consumer uses inherited and generic methods', async () => {
    const customers = await refer('Customers');
    expect(await customers.save(await customers.findById(7n))).toMatchObject(ADA);
    expect(await customers.saveAll([ADA])).toMatchObject([ADA]);
    expect(await customers.count([1n, 2n])).toBe(2);
    expect(await customers.search('a', 5)).toMatchObject({ code: 0, data: { total: 5n, items: [{ id: 1n }] } });
    expect((await customers.referrals([7n, 8n])).data).toMatchObject({
      value: ADA,
      children: [{ value: { id: 8n } }],
      labels: { value: 'root' },
    });
    expect(await customers.ping()).toEqual({ code: 0, data: null });
  });

  test('a consumer uses futures, records, enums, subclasses and exceptions', async () => {
    const orders = await refer('Orders');
    const [order] = (await orders.list(ADA, 'PAID')).data.items;
    // Java answers with code 0 if the order equals its own.
    expect(await orders.place(order)).toMatchObject({ code: 0, data: ORDER });
    const payments = [{ iban: 'DE02' }, { lastDigits: '42' }, { class: 'org.example.shop.model.Gift' }];
    expect(await Promise.all(payments.map((each) => orders.pay(each)))).toEqual(
      ['Transfer', 'Card', 'Gift'].map((reference, index) => ({ ...payments[index], reference })),
    );
    expect(await orders.verify(await orders.receipt())).toBe(true);
    const error = await orders.reserve('tea').catch((thrown) => thrown);
    expect(error).toBeInstanceOf(load('Orders').OutOfStockException);
    expect(error).toMatchObject({ message: 'No tea is left', code: 409, sku: 'tea' });
  });

  test("an undeclared exception's fields are on the cause", async () => {
    const error = await (await refer('Orders')).cancel(7n).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'REMOTE_ERROR', cause: { code: 409, sku: 'order 7' } });
  });

  test('values with no schema keep their class', async () => {
    const orders = await refer('Orders');
    const order = await orders.load('order');
    expect(await orders.classOf(order)).toBe('org.example.shop.model.Order, unchanged');
    // A reference that is not connected yet sends a copy.
    expect(await (await refer('Orders')).classOf(order)).toBe('org.example.shop.model.Order, unchanged');
    // This constant has a body, and so a class of its own.
    expect(await orders.classOf(await orders.load('status'))).toBe('org.example.shop.model.Status$1');
    const card = 'org.example.shop.model.Card';
    expect(await orders.classOf(java.instance(card, { lastDigits: '42' }))).toBe(card);
    expect(await orders.classOf({ class: card })).toBe('java.util.HashMap');
  });

  test('a provider serves Java', async () => {
    const { Customers } = load('Customers');
    const { Orders, OutOfStockException } = load('Orders');
    const unused = (...names: string[]) => Object.fromEntries(names.map((name) => [name, () => null]));
    const same = (value: unknown) => value;
    const customers = {
      ...unused('search', 'ping'),
      findById: (id) => ({ id, name: 'Ada' }),
      save: same,
      saveAll: same,
      count: (ids) => ids.length,
      referrals: ([id]) => ({ code: 0, data: { value: { id, name: 'Ada' } } }),
    };
    const orders = {
      ...unused('cancel', 'load', 'classOf', 'receipt', 'verify'),
      place: (data) => ({ code: 0, data }),
      list: (_customer, status) => ({ code: 0, data: { total: 1n, items: [{ status }] } }),
      pay: same,
      reserve: (sku) => Promise.reject(new OutOfStockException('none left', { sku, code: 410 })),
    };
    const url = await serve({ contract: Customers, ref: customers }, { contract: Orders, ref: orders });
    for (const task of ['customers', 'orders'])
      expect(await shop.run(task, url)).toBe('[true, true, true, true, true]');
    expect(await shop.run('reserve', url)).toBe('out of tea, code 410: none left');
  });

  test("a generic provider's exception reaches a typed consumer", async () => {
    const $invoke = jest.fn();
    const url = `${await serve({ contract: genericService(`${API}.Orders`), ref: { $invoke } })}?generic=true`;
    for (const [className, expected] of [
      ['org.example.common.BusinessException', 'org.example.common.BusinessException: no'],
      ['java.io.IOException', 'java.io.IOException: no'],
      ['java.lang.IllegalStateException', 'java.lang.IllegalStateException: no'],
      ['java.lang.ArithmeticException', 'java.lang.RuntimeException: java.lang.ArithmeticException: no'],
    ]) {
      $invoke.mockRejectedValueOnce(new RemoteError(className, 'no'));
      expect(await shop.run('reserve', url)).toBe(expected);
    }
  });

  test('beanwire call takes back what it prints', async () => {
    const call = async (name: string, ...args: string[]) => {
      const target = ['--url', `${protocol}://127.0.0.1:${shop.ports[protocol]}`, '--timeout', '30000', '--json'];
      const child = startNode('dist/cli/src/main.js', ['call', `${API}.${name}`, ...args, ...target]);
      await child.exit;
      return child.output;
    };
    const customer = await call(
      'Customers',
      'save',
      '{ "class": "org.example.shop.model.Customer", "created": "2023-11-14T22:13:20.123Z" }',
    );
    expect(JSON.parse(customer).created).toBe('2023-11-14T22:13:20.123Z');
    expect(await call('Customers', 'save', customer)).toBe(customer);
    // Only over dubbo does Java say which string it cannot take, which tells dates and bytes from text that looks like them.
    if (protocol === 'dubbo') expect(await call('Orders', 'verify', await call('Orders', 'receipt'))).toBe('true\n');
    const told = ['--as', 'signature=bytes', '--dates', 'none', '--as', 'printed=date'];
    expect(await call('Orders', 'verify', await call('Orders', 'receipt'), ...told)).toBe('true\n');
    expect(JSON.parse(await call('Customers', 'findById', '"7"', '--as', '0=long')).id).toBe('7');
    expect(await call('Customers', 'findById', '"seven"', '--as', '0=long')).toContain('not written as long');
  });

  if (protocol !== 'tri') return;
  test('StreamObservers are streams, both ways', async () => {
    const feed = await refer('Feed');
    const received: unknown[] = [];
    for await (const order of feed.watch('PAID')) received.push(order);
    async function* amounts() {
      yield ORDER.total;
    }
    for await (const money of feed.echo(amounts())) received.push(money);
    expect(received).toMatchObject([ORDER, ORDER.total]);
    async function* watch(status) {
      yield { status };
    }
    expect(await shop.run('watch', await serve({ contract: load('Feed').Feed, ref: { watch, echo: amounts } }))).toBe(
      'OPEN',
    );
  });
});
