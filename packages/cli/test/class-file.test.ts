import fc from 'fast-check';
import { classFile } from '../../../test-support/java-classes.cjs';
import { MalformedClass } from '../src/import/jar/bytes';
import { readClassFile, readClassHeader } from '../src/import/jar/class-file';
import { parseClassSignature, parseFieldSignature, parseMethodSignature } from '../src/import/jar/signature';

const anyText = fc.string({ unit: fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code)) });
const className = fc.stringMatching(/^[a-z]{1,3}\.[A-Z][\w$]{0,5}$/);

/** A signature, with what it should be read as. */
const { type } = fc.letrec<any>((tie) => ({
  reference: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom('T', 'ID').map((name) => [`T${name};`, { name, args: [], isVariable: true }]),
    tie('type').map(([text, of]) => [`[${text}`, { name: '[]', args: [of] }]),
    fc.tuple(className, fc.array<any>(tie('argument'), { maxLength: 2 })).map(([name, args]) => {
      const list = args.length > 0 ? `<${args.map(([text]) => text).join('')}>` : '';
      return [`L${name.replace('.', '/')}${list};`, { name, args: args.map(([, of]) => of) }];
    }),
  ),
  argument: fc.tuple(fc.constantFrom('', '+', '-', '*'), tie('reference')).map(([sign, [text, of]]) => {
    return [sign === '*' ? sign : sign + text, sign === '' || sign === '+' ? of : { name: '?', args: [] }];
  }),
  type: fc.oneof(
    fc.constantFrom(['I', { name: 'int', args: [] }], ['J', { name: 'long', args: [] }]),
    tie('reference'),
  ),
}));
const value = fc.oneof(anyText, fc.integer(), fc.boolean(), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.array(anyText));
const model = fc.record({
  name: className,
  interfaces: fc.array(className, { maxLength: 3 }),
  fields: fc.array(fc.record({ name: anyText, type, flags: fc.nat(0xffff) }), { maxLength: 4 }),
  methods: fc.array(fc.record({ name: anyText, params: fc.array(type, { maxLength: 3 }), result: type }), {
    maxLength: 4,
  }),
  values: fc.array(value, { maxLength: 4 }),
});
const bytesOf = ({ name, interfaces, fields, methods, values }): Buffer =>
  classFile({
    name,
    interfaces,
    annotations: { 'a.Note': { ...values } },
    fields: fields.map(({ name, type, flags }) => [name, type[0], { flags }]),
    methods: methods.map(({ name, params, result }) => [
      name,
      `(${params.map(([text]) => text).join('')})${result[0]}`,
      { throws: interfaces, names: params.map((_, index) => `p${index}`) },
    ]),
  });

function readsOrRefuses(read: () => unknown): void {
  try {
    read();
  } catch (error) {
    expect(error).toBeInstanceOf(MalformedClass);
  }
}

test('reads what a class declares', () => {
  fc.assert(
    fc.property(model, (each) => {
      const file = readClassFile(bytesOf(each));
      expect(file).toMatchObject(readClassHeader(bytesOf(each)));
      expect(file).toMatchObject({
        name: each.name,
        supertypeNames: ['java.lang.Object', ...each.interfaces],
        fields: each.fields.map((field: any) => ({ ...field, type: field.type[1] })),
        methods: each.methods.map(({ name, params, result }: any) => ({
          name,
          params: params.map(([, of]) => of),
          result: result[1],
          thrown: each.interfaces.map((name) => ({ name })),
          paramNames: params.map((_, index) => `p${index}`),
        })),
      });
      expect([...file.annotations[0].values.values()]).toEqual(each.values);
    }),
  );
});

test('refuses a class that is cut short anywhere', () => {
  fc.assert(
    fc.property(model.map(bytesOf), fc.nat(), (bytes, at) => {
      expect(() => readClassFile(bytes.subarray(0, at % bytes.length))).toThrow(MalformedClass);
    }),
  );
});

test('reads or refuses a class with any bytes changed', () => {
  const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
  fc.assert(
    fc.property(model.map(bytesOf), fc.array(changes, { minLength: 10 }), (original, tries) => {
      for (const each of tries) {
        const bytes = Buffer.from(original);
        for (const [at, byte] of each) bytes[at % bytes.length] = byte;
        readsOrRefuses(() => readClassFile(bytes));
      }
    }),
  );
});

test('reads or refuses any signature', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'LT[<>;:.()^*+-IVa/'), maxLength: 20 }), (text) => {
      for (const parse of [parseFieldSignature, parseClassSignature, parseMethodSignature])
        readsOrRefuses(() => parse(text));
    }),
  );
  expect(() => parseFieldSignature(`${'['.repeat(60_000)}I`)).toThrow(MalformedClass);
});
