import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { z } from 'zod';
import { callback, contract, describeContract, method, stream, type Schema } from '#core';
import { copyValue } from '../src';
import { java, javaSignature, javaTypeName } from '../src/java';
import { describeJavaTypes } from '../src/java/definition';
import { generalize, realize } from '../src/generic';
import { decode, encode, schemaAndValue } from './hessian-support';
import { Admin, AnyPerson, Color, Node, Person, samples } from './java-samples';

const User = java.object('a.User', { name: z.string() });

describe('type names', () => {
  const Endless: Schema = z.lazy(() => z.union([z.string(), Endless]));

  test.each<[string, Schema]>([
    ['java.lang.String', z.email()],
    ['java.lang.String', z.enum(['a', 'b'])],
    ['java.lang.String', z.string().transform(Number)],
    ['java.lang.String', z.preprocess(String, z.string())],
    ['java.lang.String', z.union([z.literal('a'), z.uuid(), z.null()])],
    ['double', z.number()],
    ['float', z.float32()],
    ['int', z.int32().default(1)],
    ['int', z.literal([1, 2])],
    ['long', z.number().int()],
    ['long', z.bigint()],
    ['java.lang.Boolean', z.boolean().optional()],
    ['java.lang.Short', java.short().min(0).describe('small').nullable()],
    ['java.lang.Integer', java.boxed(java.int()).max(5)],
    ['java.math.BigDecimal', java.bigDecimal().refine(Boolean).meta({ title: 'price' }).readonly()],
    ['a.User', User.strict().partial().extend({ age: z.int() }).nullish()],
    ['a.User', User.and(z.object({ age: z.int() }))],
    ['[B', z.instanceof(Uint8Array)],
    ['[B', java.bytes().refine(Boolean)],
    ['[[La.User;', java.array(java.array(User)).min(1)],
    ['java.util.List', z.tuple([z.string()])],
    ['java.util.Map', z.object({})],
    ['java.io.Serializable', java.declared('java.io.Serializable', java.long()).optional()],
    ['java.lang.Object', z.union([z.string(), z.number()])],
    ['java.lang.Object', z.symbol()],
    ['java.lang.Object', Endless],
    ['void', z.void()],
  ])('%s (%#)', (name, schema) => {
    expect(javaTypeName(schema)).toBe(name);
  });

  test('marking a schema leaves the original alone', () => {
    const plain = z.object({});
    java.object('a.B', plain);
    expect(javaTypeName(plain)).toBe('java.util.Map');
  });

  test('a signature has descriptors and class names', () => {
    const Listener = contract('a.Listener', {});
    const { methods } = describeContract(
      contract('a.Shop', {
        find: method([java.long(), java.array(z.string()), User, callback(Listener), z.undefined()], z.void()),
        upload: method([stream(java.bytes())], z.void()),
      }),
    );
    expect(methods.map(javaSignature)).toEqual([
      {
        descriptor: 'J[Ljava/lang/String;La/User;La/Listener;Ljava/lang/Object;',
        typeNames: ['long', '[Ljava.lang.String;', 'a.User', 'a.Listener', 'java.lang.Object'],
      },
      { descriptor: '[B', typeNames: ['[B'] },
    ]);
  });

  test('a name that no class can have is refused', () => {
    expect(() => java.list(User, 'java.util.List<User>')).toThrow(/cannot name a Java class/);
  });

  test('another copy of zod keeps the types, and naming them loads no codec', () => {
    const script = `
      const { java, javaTypeName } = require('./packages/serialization/src/java');
      import('zod').then(({ z }) => {
        const User = java.object('a.User', z.object({ id: java.long() })).refine(Boolean);
        const names = [z.optional(User), java.array(z.int32()), z.nullable(java.short())].map(javaTypeName);
        const codec = Object.keys(require.cache).filter((file) => /src.hessian/.test(file));
        console.log(JSON.stringify([z.ZodType === require('zod').ZodType, names, codec]));
      });`;
    const options = { cwd: `${__dirname}/../../..`, encoding: 'utf8' } as const;
    const output = execFileSync(process.execPath, ['-r', 'esbuild-register', '-e', script], options);
    expect(JSON.parse(output)).toEqual([false, ['a.User', '[I', 'java.lang.Short'], []]);
  });
});

test('every sample is plain data for a beanwire peer', () => {
  for (const [schema, value] of Object.values(samples)) expect(z.parse(schema, copyValue(value))).toEqual(value);
});

describe('generic calls', () => {
  const expectRoundTrips = (schema: Schema, value: unknown) => {
    expect(realize(copyValue(generalize(value, schema)), schema)).toEqual(value);
    expect(realize(decode(encode(generalize(value, schema))), schema)).toEqual(value);
    expect(realize(decode(encode(generalize(value, schema, true))), schema)).toEqual(value);
  };

  test.each(Object.entries(samples))('%s survives', (_, [schema, value]) => expectRoundTrips(schema, value));

  test('any value survives', () => {
    fc.assert(fc.property(schemaAndValue('a.Bean'), ([schema, value]) => expectRoundTrips(schema, value)));
  });

  test('a POJO is a map with its class, and a long is a long', () => {
    const schema = java.object('a.B', { id: java.safeLong(), color: Color, note: z.string().optional() });
    expect(generalize({ id: 1, color: 'RED' }, schema)).toEqual({ class: 'a.B', id: 1n, color: 'RED', note: null });
  });

  test('over Hessian a whole double stays a double, and a decimal a BigDecimal', () => {
    for (const [schema, value] of [[java.double(), 2], samples.decimal] as const) {
      expect(encode(generalize(value, schema, true))).toEqual(encode(value, schema));
    }
  });

  test.each<[Schema, unknown, unknown]>([
    [java.long(), '9007199254740993', 2n ** 53n + 1n],
    [java.long(), 2 ** 53, 2 ** 53],
    [java.safeLong(), '9007199254740993', 2n ** 53n + 1n],
    [java.int(), 5n, 5],
    [java.int(), 'five', 'five'],
    [java.double(), '1.5', 1.5],
    [java.boolean(), 'false', false],
    [java.bigDecimal(), 1.5, '1.5'],
    [java.date(), '2024-02-29T10:00:00Z', new Date('2024-02-29T10:00:00Z')],
    [java.date(), '2023-02-29', '2023-02-29'],
    [java.sqlDate(), 5, new Date(5)],
    [java.bytes(), 'AP8=', Buffer.of(0, 255)],
    [java.bytes(), [0, -1], Buffer.of(0, 255)],
    [java.map(java.long(), Color), { 1: { name: 'RED' } }, new Map([[1n, 'RED']])],
    [Person.strict(), { class: 'other.Class', id: 1, name: 'Ada' }, { id: 1n, name: 'Ada', age: null }],
    [AnyPerson, { id: 1, name: '', colors: ['RED'] }, { id: 1n, name: '', age: null, colors: new Set(['RED']) }],
    [AnyPerson, { class: javaTypeName(Person), id: 1, name: '', colors: [] }, { id: 1n, name: '', age: null }],
    [z.string().optional(), null, undefined],
  ])('realize %#', (schema, given, expected) => {
    expect(realize(given, schema)).toEqual(expected);
  });

  test('nested unions are realized at a cost that does not multiply', () => {
    let value: unknown = 1;
    for (let depth = 0; depth < 100; depth++) value = { inner: [value] };
    expect(realize(value, z.json())).toEqual(value);
  });

  test('a value that nests too deeply is refused', () => {
    let chain = {};
    for (let depth = 0; depth < 10_000; depth++) chain = { name: '', next: chain };
    expect(() => realize(chain, Node)).toThrow(/nest more than/);
  });
});

test('a service definition lists every type, recursive ones too', () => {
  const Shop = contract('a.Shop', { find: method([java.array(Node), z.json()], java.map(java.int(), Admin)) });
  const { canonicalName, methods, types } = describeJavaTypes(describeContract(Shop));
  expect(canonicalName).toBe('a.Shop');
  expect(methods).toEqual([
    {
      name: 'find',
      parameterTypes: ['codec.CodecCheck.Node[]', 'java.lang.Object'],
      returnType: 'java.util.Map<java.lang.Integer,codec.CodecCheck.Admin>',
    },
  ]);
  const properties = { name: 'java.lang.String', next: 'codec.CodecCheck.Node' };
  expect(types).toContainEqual({ type: 'codec.CodecCheck.Node', properties });
  expect(types).toContainEqual({ type: 'codec.CodecCheck.Color', enums: ['RED', 'GREEN', 'BLUE'] });
});
