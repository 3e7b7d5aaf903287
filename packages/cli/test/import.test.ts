import fc from 'fast-check';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import ts from 'typescript';
import { startProject } from '../../../interop/fixtures/java/imported';
import { Orders, ORDERS, OrdersImpl, order } from '../../../interop/fixtures/java/orders';
import { freePort, startApp, tempRegistry } from '../../../test-support/apps';
import { contract, method } from 'beanwire';
import { z } from 'zod';
import { describeContract } from '#core';
import { javaSignature } from '#serialization';
import { writeContract } from '../src/import/contract-source';
import { readDefinition } from '../src/import/definition';

const STRING = 'java.lang.String';
const declare = (name: string, returnType: string, ...parameterTypes: string[]) => ({
  name,
  parameterTypes,
  returnType,
});
const write = (json: unknown) => writeContract(readDefinition(json, 'The definition'));

const SHOP = {
  canonicalName: 'org.example.Shop',
  methods: [
    declare('save', STRING, 'org.example.User'),
    declare('save', STRING, 'org.example.Team'),
    declare('pick', STRING, 'int'),
    declare('pick', STRING, 'java.lang.Integer'),
    declare('clash', 'org.other.User', 'org.example.Map', 'org.example.Shop.Key', 'org.example.Outer.Inner[][]'),
    declare('odd', 'java.net.URI', 'org.example.Label', 'org.example.Marker', 'java.util.List<? extends T>'),
    declare('raw', 'java.lang.Void', 'java.util.List', 'java.util.TreeMap<java.lang.Long, byte[]>', 'char[]'),
    declare('then', 'void'),
    declare('get', STRING),
    declare('get', 'java.lang.Object'),
  ],
  types: [
    { type: 'org.example.User', properties: { name: STRING, team: 'org.example.Team', größe: 'float' } },
    { type: 'org.example.Team', properties: { members: 'java.util.Set<org.example.User>', data: 'java.lang.Object' } },
    { type: 'org.other.User', properties: { class: STRING, locale: 'java.util.Locale', map: 'org.example.Map' } },
    { type: 'org.example.Map', properties: { byName: 'java.util.Map<java.lang.String,org.example.Map>' } },
    { type: 'org.example.Shop.Key', enums: ['A', 'B'] },
    { type: 'org.example.Outer.Inner', properties: { id: 'long' } },
    { type: 'org.example.Label', enums: ['In stock', 'Sold out'] },
    { type: 'org.example.Marker' },
  ],
};
const shopFile = { 'shop.json': JSON.stringify(SHOP) };

describe('a definition with awkward types', () => {
  let project: ReturnType<typeof startProject>;
  let result: { code: unknown; output: string };
  beforeAll(async () => {
    project = startProject(shopFile);
    result = await project.runImport('shop.json');
  });

  test('compiles', async () => expect(await project.compile()).toEqual({ code: 0, output: '' }), 120_000);

  test('has the signatures that Java has', () => {
    const { methods } = describeContract(project.load(SHOP.canonicalName).Shop);
    expect(methods.map((each) => `${each.name}(${javaSignature(each).descriptor})`)).toEqual([
      'clash(Lorg/example/Map;Lorg/example/Shop$Key;[[Lorg/example/Outer$Inner;)',
      'get()',
      'odd(Lorg/example/Label;Lorg/example/Marker;Ljava/util/List;)',
      'pick(I)',
      'pick(Ljava/lang/Integer;)',
      'raw(Ljava/util/List;Ljava/util/TreeMap;[C)',
      'save(Lorg/example/Team;)',
      'save(Lorg/example/User;)',
    ]);
  });

  test('tells POJO overloads apart by their keys', async () => {
    const { Shop } = project.load(SHOP.canonicalName);
    const seen: string[] = [];
    const spy = {
      provider: (next: any) => (call: any) => (seen.push(javaSignature(call.method).descriptor), next(call)),
    };
    const ref = Object.fromEntries(
      SHOP.methods.filter(({ name }) => name !== 'then').map(({ name }) => [name, () => '']),
    );
    const { port } = await startApp({
      extensions: { filters: { spy } },
      services: [{ contract: Shop, ref, filter: 'spy' }],
    });
    const settings = { url: `dubbo://127.0.0.1:${port}`, serialization: 'hessian2', timeout: 20_000 };
    const shop: any = await (await startApp({})).refer(Shop, settings);
    await shop.save({ name: 'Ada', größe: 1.5 });
    await shop.save({ members: new Set() });
    expect(seen).toEqual(['Lorg/example/User;', 'Lorg/example/Team;']);
  });

  test.each([
    'org.example.Outer.Inner is written as the nested class org.example.Outer$Inner',
    'org.example.Label is an enum whose toString() hides',
    'org.example.Marker has no fields',
    'T is not described',
    'java.net.URI is a JDK class',
    'then() is left out',
    'fits both pick(int) and pick(java.lang.Integer)',
  ])('names it: %s', (note) => {
    expect(result).toEqual({ code: 0, output: expect.stringContaining(note) });
    expect(readFileSync(join(project.folder, 'contracts/org.example.Shop.ts'), 'utf8')).toContain(note);
  });
});

test('marks each place where Java may have erased a type variable', () => {
  // As Dubbo 3.3 describes Repo<T> and Page<T>.
  const OBJECT = 'java.lang.Object';
  const { text } = write({
    canonicalName: 'a.Repo',
    methods: [
      declare('first', OBJECT),
      declare('page', 'a.Page', 'java.util.List<java.lang.Object>'),
      declare('save', 'void', OBJECT),
      declare('save', 'void', 'int', 'int'),
    ],
    types: [{ type: 'a.Page', properties: { code: 'int', data: OBJECT, rest: `${OBJECT}[]` } }],
  });
  const marked = [...text.matchAll(/\/\/ Note: .*type variable.*\n +(\w+):/g)].map(([, name]) => name);
  expect(marked).toEqual(['data', 'rest', 'first', 'save']);
});

test("warns where an enum's constants may be labels", () => {
  const notesFor = (...enums: string[]) =>
    write({ canonicalName: 'a.Shop', methods: [declare('get', 'a.Kind')], types: [{ type: 'a.Kind', enums }] }).notes;
  expect(notesFor('OPEN', 'PAID_2')).toEqual([]);
  for (const label of ['Paid', '已支付', 'Paid in full'])
    expect(notesFor('OPEN', label)).toEqual([expect.stringMatching(/a\.Kind.*toString.*jar/)]);
});

test('the order of a definition does not show in the contract', () => {
  expect(write({ ...SHOP, methods: SHOP.methods.toReversed(), types: SHOP.types.toReversed() })).toEqual(write(SHOP));
});

test('reads the nested types and references of Dubbo 2.7', () => {
  const service = { canonicalName: 'a.Users', methods: [declare('first', 'a.User')] };
  const team = { type: 'a.Team', properties: { name: { $ref: '$.types[1].properties.name' } } };
  const nested = [
    { $ref: '$.types[1].properties.team' },
    { type: 'a.User', properties: { name: { type: STRING }, team } },
  ];
  const flat = [
    { type: 'a.User', properties: { name: STRING, team: 'a.Team' } },
    { type: 'a.Team', properties: { name: STRING } },
  ];
  expect(write({ ...service, types: nested })).toEqual(write({ ...service, types: flat }));
  expect(() => write({ ...service, types: [{ $ref: '$.constructor' }] })).toThrow('$.types[0]');
});

test('a chain of 20,000 classes needs no stack', () => {
  const types = Array.from({ length: 20_000 }, (_, n) => ({
    type: `p${n}.Link`,
    properties: { next: `p${n + 1}.Link` },
  }));
  const { text, notes } = write({ canonicalName: 'a.Chain', methods: [declare('first', 'p0.Link')], types });
  expect(text).toContain('export const Link20000:');
  expect(notes).toEqual([expect.stringContaining('p20000.Link is not described')]);
});

test("a definition's text never becomes code or a path", () => {
  const pieces = [
    'a',
    'B',
    '.',
    '..',
    '/',
    '\\',
    "'",
    '"',
    '`',
    '\n',
    '\r',
    '\u2028',
    '*/',
    '${',
    '(',
    ')',
    ';',
    '<',
    '>',
    '[]',
    ' ',
    ',',
    '?',
    '²',
    '__proto__',
    'evil()',
  ];
  const odd = fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((parts) => parts.join(''));
  const text = (usual: string) =>
    fc.oneof(
      { arbitrary: fc.constant(usual), weight: 2 },
      odd,
      odd.map((each) => usual + each),
    );
  const ALLOWED_CALLS = /^(contract|method|java\.\w+|z\.void|[^]*\.(nullable|nullish|optional|strict))$/;
  let written = 0;
  fc.assert(
    fc.property(
      text('a.Service'),
      text('run'),
      text('a.Pojo'),
      text('field'),
      text('a.Kind'),
      text('ONE'),
      (service, name, pojo, field, kind, constant) => {
        const types = [
          { type: pojo, properties: { [field]: `java.util.List<${kind}>` } },
          { type: kind, enums: [constant] },
        ];
        let source;
        try {
          source = write({ canonicalName: service, methods: [declare(name, kind, pojo)], types });
        } catch (error) {
          return void expect((error as Error).message).toContain('cannot name a Java interface');
        }
        written++;
        expect(source.fileName).toBe(basename(source.fileName).replace(/^\.|\\/g, ''));
        const file = ts.createSourceFile('contract.ts', source.text, ts.ScriptTarget.ES2022, true);
        expect((file as any).parseDiagnostics).toHaveLength(0);
        expect(file.statements.filter(ts.isExpressionStatement)).toHaveLength(0);
        const visit = (node: ts.Node): void => {
          if (ts.isCallExpression(node)) expect(node.expression.getText()).toMatch(ALLOWED_CALLS);
          node.forEachChild(visit);
        };
        visit(file);
      },
    ),
    { numRuns: Math.max(500, fc.readConfigureGlobal().numRuns!) },
  );
  expect(written).toBeGreaterThan(200);
});

describe('the command', () => {
  test('reads UTF-16, and replaces what it wrote before', async () => {
    const project = startProject({
      ...shopFile,
      'wide.json': Buffer.from(`\ufeff${JSON.stringify(SHOP)}\r\n`, 'utf16le'),
    });
    const first = await project.runImport('shop.json', '--out', 'api');
    expect(await project.runImport('wide.json', '--out', 'api')).toEqual({ code: 0, output: expect.any(String) });
    expect(first.output).toContain('Wrote api/org.example.Shop.ts');
    expect(readdirSync(join(project.folder, 'api'))).toEqual(['org.example.Shop.ts']);
  });

  test("leaves a user's file alone, and follows no link", async () => {
    const project = startProject({ ...shopFile, 'own/org.example.Shop.ts': 'mine' });
    mkdirSync(join(project.folder, 'linked'));
    symlinkSync('../outside.ts', join(project.folder, 'linked/org.example.Shop.ts'));
    for (const out of ['own', 'linked'])
      expect(await project.runImport('shop.json', '--out', out)).toEqual({
        code: 1,
        output: expect.stringContaining('no import wrote it'),
      });
    expect(readFileSync(join(project.folder, 'own/org.example.Shop.ts'), 'utf8')).toBe('mine');
    expect(existsSync(join(project.folder, 'outside.ts'))).toBe(false);
  });

  test('names each bad file, and imports the rest', async () => {
    const project = startProject({
      ...shopFile,
      'cut.json': '{"canonicalName":',
      'other.json': '{"canonicalName":"a.B","methods":[{"name":1}]}',
      'escape.json': '{"canonicalName":"../escape","methods":[]}',
    });
    const { code, output } = await project.runImport('gone.json', 'cut.json', 'other.json', 'escape.json', 'shop.json');
    for (const text of [
      'gone.json does not exist',
      'cut.json is not JSON',
      '$.methods[0].name',
      '"../escape" cannot name',
    ])
      expect(output).toContain(text);
    expect([code, readdirSync(join(project.folder, 'contracts'))]).toEqual([1, ['org.example.Shop.ts']]);
  });

  test('imports from a registry, and asks which of two differing versions', async () => {
    const registry = tempRegistry();
    const Older = contract(ORDERS, { greet: method([z.string()], z.string()) });
    const services = [Older, Orders].map((each, version) => ({
      contract: each,
      ref: new OrdersImpl(),
      version: `${version}`,
    }));
    await startApp({ registry, services });
    const project = startProject();
    expect(await project.runImport('-r', registry.address)).toEqual({
      code: 1,
      output: expect.stringMatching(/differ.*--version/),
    });
    expect(await project.runImport('-r', registry.address, 'a.Gone')).toEqual({
      code: 1,
      output: expect.stringContaining('no definition of a.Gone'),
    });
    expect(await project.runImport('-r', registry.address, ORDERS, '--version', '1')).toMatchObject({ code: 0 });
    const orders: any = await (
      await startApp({ registry })
    ).refer(project.load(ORDERS).Orders, { version: '1', timeout: 20_000 });
    expect(await orders.save(order())).toEqual(order());
  });

  test('says so when ZooKeeper is down', async () => {
    const port = await freePort();
    const result = await startProject().runImport('-r', `zookeeper://127.0.0.1:${port}`, '--timeout', '300');
    expect(result).toEqual({ code: 3, output: expect.stringContaining(`127.0.0.1:${port}`) });
  });
});
