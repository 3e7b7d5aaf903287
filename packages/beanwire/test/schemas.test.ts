import { callback, contract, genericService, java, method, stream } from 'beanwire';
import { z } from 'zod';
import * as zod3 from 'zod/v3';
import { callbackContractOf, streamItemOf } from '#core';
import { javaTypeName } from '#serialization';
import { hessian2 } from '#serialization/hessian';
import { freePort, startApp } from '../../../test-support/apps';
import { failureOf } from '../../../test-support/waiting';

const ROUTES = [['dubbo'], ['dubbo', 'hessian2'], ['tri'], ['tri', 'hessian2'], ['rest', 'json']] as const;

async function connect(methods: any, ref: any, protocol = 'dubbo', serialization?: string): Promise<any> {
  const Api = contract('test.Api', methods);
  const { port } = await startApp({ protocol: { name: protocol, port: -1 }, services: [{ contract: Api, ref }] });
  return (await startApp({})).refer(Api, { url: `${protocol}://127.0.0.1:${port}`, serialization, timeout: 20_000 });
}

test.each<[string, (schema: any) => any]>([
  ['refine', (schema) => schema.refine(() => true)],
  ['superRefine', (schema) => schema.superRefine(() => undefined)],
  ['describe', (schema) => schema.describe('what it is')],
  ['meta', (schema) => schema.meta({ title: 'A title' })],
  ['brand', (schema) => schema.brand('Mine')],
  ['several', (schema) => schema.describe('one').refine(Boolean).meta({ title: 'two' }).refine(Boolean)],
])("%s keeps a schema's kind", (_, derive) => {
  const [item, Listener] = [z.int(), contract('test.Listener', {})];
  expect(streamItemOf(derive(stream(item)))).toBe(item);
  expect(callbackContractOf(derive(callback(Listener)))).toBe(Listener);
  const marked = [
    ...Object.values<any>(java).flatMap((make) => (make.length === 0 ? make() : [])),
    z.instanceof(Uint8Array),
    z.instanceof(Buffer),
    java.array(java.short()),
    java.boxed(java.int()),
    java.enum('test.Colour', ['RED']),
    java.object('test.User', {}),
    java.union('test.Shape', [java.object('test.Circle', {}), java.object('test.Square', {})]),
    java.declared('test.Named', java.string()),
    java.set(java.int(), 'java.util.TreeSet'),
  ];
  expect(marked.map((each) => javaTypeName(derive(each)))).toEqual(marked.map((each) => javaTypeName(each)));
  expect(javaTypeName(derive(z.instanceof(Uint8Array)))).toBe('[B');
});

test('callback() refuses what is no contract', () => {
  expect(() => callback(z.string() as any)).toThrow('callback() takes a contract');
});

describe('the start', () => {
  const old: any = zod3.string();
  const Listener = contract('test.Listener', { on: method([z.array(old)], z.void()) });

  test.each<[any, RegExp]>([
    [method([z.array(old)], z.void()), /save of test.Api .*zod 3/],
    [method([z.lazy(() => z.object({ a: old }))], z.void()), /save of test.Api .*zod 3/],
    [method([], z.union([z.string(), old])), /save of test.Api .*zod 3/],
    [method([], stream(old)), /save of test.Api .*zod 3/],
    [method([], z.void(), { errors: { Gone: { type: Error, fields: { id: old } } } }), /save of test.Api .*zod 3/],
    [method([callback(Listener)], z.void()), /on of test.Listener .*zod 3/],
    [method([z.string(), z.object({ a: z.file() })], z.void()), /save of test.Api requires, in args\[1\], a File/],
    [method([], z.symbol()), /save of test.Api requires, in its result, a symbol/],
    [method([z.function()], z.void()), /save .* a function/],
    [method([z.instanceof(URL)], z.void()), /save .* an instance of URL/],
    [
      method(
        [],
        z
          .string()
          .transform((text) => new URL(text))
          .pipe(z.instanceof(URL)),
      ),
      /save .* its result, an instance of URL/,
    ],
    [method([], z.object({ items: stream(z.int()) })), /save .* a stream inside another schema/],
  ])('fails for a method that no call could use: %#', async (save, problem) => {
    await expect(connect({ save }, { save() {} }, 'tri')).rejects.toThrow(problem);
  });

  test('allows any value in an application with a serialization of its own', async () => {
    const Api = contract('test.Api', { save: method([z.instanceof(RegExp)], z.void()) });
    const extensions = { serializations: { own: () => ({ ...hessian2, id: 29 }) } };
    expect((await startApp({ extensions, services: [{ contract: Api, ref: { save() {} } }] })).services).toHaveLength(
      1,
    );
  });

  test('allows what cannot be sent where a value can do without it', async () => {
    const save = method(
      [z.object({ file: z.file().optional() })],
      z.file().transform(({ size }) => size),
    );
    const api = await connect({ save }, { save: () => new File(['abc'], 'a.txt') });
    expect(await api.save({})).toBe(3);
  });
});

describe.each(ROUTES.map((route) => [route.join(' '), ...route]))(
  'over %s',
  (...[, protocol, serialization]: any[]) => {
    const as = typeof serialization === 'string' ? serialization : undefined;

    test('an instance with no own fields arrives with its content, or is refused', async () => {
      class Id {
        #text = 'abc';
        toJSON() {
          return this.#text;
        }
      }
      class Model {
        #name = 'Ada';
        get name() {
          return this.#name;
        }
      }
      class Dto extends Id {
        override toJSON(): any {
          return { name: 'Ada' };
        }
      }
      class Vault {
        #secret = 1;
        open() {
          return this.#secret;
        }
      }
      class Empty {}
      const Patch = z.object({ name: z.string().optional() });
      let answer: unknown;
      const api = await connect(
        { any: method([z.unknown()], z.unknown()), patch: method([Patch], Patch), get: method([], z.array(Patch)) },
        { any: (value: unknown) => value, patch: (value: unknown) => value, get: () => [answer] },
        protocol,
        as,
      );
      expect(await api.any([new Id(), { model: new Model() }, new Empty()])).toEqual([
        'abc',
        { model: { name: 'Ada' } },
        {},
      ]);
      for (answer of [new Model(), new Dto()]) {
        expect(await api.patch(answer)).toEqual({ name: 'Ada' });
        expect(await api.get()).toEqual([{ name: 'Ada' }]);
      }
      answer = new Vault();
      for (const call of [() => api.any(answer), () => api.patch(answer), () => api.get()])
        expect((await failureOf(call())).message).toMatch(/instance of Vault has no own fields/);
    });

    test('a partial record as zod 4.0 makes it arrives', async () => {
      const key = z.enum(['a', 'b']).clone();
      expect(key.safeParse('a').success).toBe(true);
      Object.defineProperty(key._zod, 'values', { value: undefined });
      const Counts = z.record(key, z.bigint());
      const api = await connect({ echo: method([Counts], Counts) }, { echo: (value: unknown) => value }, protocol, as);
      expect(await api.echo({ a: 1n })).toEqual({ a: 1n });
    });

    test('choosing an overload runs no transform', async () => {
      let runs = 0;
      const Cents = z.int32().transform((cents) => (runs++, cents / 100));
      const pay = [method([Cents], z.number()), method([z.string()], z.number())];
      const api = await connect({ pay }, { pay: (amount: unknown) => amount }, protocol, as);
      expect([await api.pay(1250), runs]).toEqual([12.5, 1]);
    });
  },
);

describe('a transformed result', () => {
  const Priced = z
    .object({ cents: z.int32(), password: z.string() })
    .transform(({ cents }) => ({ price: cents / 100 }));
  const Shop = contract('test.Shop', { price: method([z.int32().transform((cents) => cents * 10)], Priced) });
  const ref = { price: (cents: number) => ({ cents, password: 'secret' }) };

  test.each([undefined, 'hessian2'])('reaches a generic caller, with serialization %s', async (serialization) => {
    const { port } = await startApp({ services: [{ contract: Shop, ref }] });
    const url = `dubbo://127.0.0.1:${port}`;
    const shop = await (await startApp({})).refer(genericService('test.Shop'), { url, serialization });
    expect(await shop.$invoke('price', ['int'], [125])).toEqual({ price: 12.5 });
  });

  test('passes unchanged through a service that is a reference', async () => {
    const { port } = await startApp({ services: [{ contract: Shop, ref }] });
    const onward = await (await startApp({})).refer(Shop, { url: `dubbo://127.0.0.1:${port}` });
    const protocol = { name: 'rest', port: await freePort() };
    await startApp({ protocol, services: [{ contract: Shop, ref: onward }] });
    const url = `rest://127.0.0.1:${protocol.port}`;
    const shop = await (await startApp({})).refer(Shop, { url, serialization: 'json' });
    expect(await shop.price(125)).toEqual({ price: 12.5 });
  });

  test("keeps the input's Java type in Hessian where it fits, and otherwise takes its own", () => {
    const bytesOf = (value: unknown, schema: any, isParsed?: boolean) => {
      const writer = hessian2.writer();
      writer.write(value, schema, isParsed);
      return writer.finish().toString('hex');
    };
    const Money = java.object('test.Money', { amount: java.bigDecimal() });
    const Rounded = java.object('test.Money', { amount: java.bigDecimal().transform((text) => text.slice(0, 4)) });
    expect(bytesOf({ amount: '12.5' }, Rounded, true)).toBe(bytesOf({ amount: '12.5' }, Money));
    expect(bytesOf({ amount: '1' }, Money.transform(Object), true)).toBe(bytesOf({ amount: '1' }, Money));
    expect(bytesOf({ price: 12.5 }, Priced, true)).toBe(bytesOf({ price: 12.5 }, undefined));
    const When = z.string().transform(Date.parse).pipe(z.coerce.date());
    expect(bytesOf(new Date(5), When, true)).toBe(bytesOf(new Date(5), z.date()));
    expect([javaTypeName(When), javaTypeName(When, 'output')]).toEqual(['java.lang.String', 'java.util.Date']);
  });
});

test('OpenAPI has null for an absent result, and a valid name for any id', async () => {
  const Item = z.object({ a: z.int32().min(1) }).meta({ id: 'shop/Item ~1' });
  const Api = contract('test.Api', { find: method([], Item.describe('The one found').optional()) });
  const { port } = await startApp({
    protocol: { name: 'rest', port: -1 },
    services: [{ contract: Api, ref: { find() {} } }],
  });
  const { paths, components }: any = await (await fetch(`http://127.0.0.1:${port}/openapi.json`)).json();
  expect(paths['/test.Api/find'].post.responses[200].content['application/json'].schema).toEqual({
    anyOf: [{ $ref: '#/components/schemas/shop_Item__1', description: 'The one found' }, { type: 'null' }],
  });
  expect(components.schemas.shop_Item__1).toEqual({
    type: 'object',
    properties: { a: { type: 'integer', minimum: 1, maximum: 2 ** 31 - 1 } },
    required: ['a'],
    additionalProperties: false,
  });
});
