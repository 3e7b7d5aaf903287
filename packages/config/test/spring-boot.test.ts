import fc from 'fast-check';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { tempFolder } from '../../../test-support/apps';
import {
  ConfigResolver,
  declareConfig,
  declareInterface,
  Diagnostics,
  explain,
  formatDiagnostic,
  PropertySources,
  resolvePlaceholders,
  type ConfigInput,
  type Origin,
} from '../src';
import { parseYaml } from '../src/sources/boot/yaml';

const origin: Origin = { source: 'code', description: 'the test' };
type Files = Record<string, string | Uint8Array>;

/** The bootstrap class lies in app/, and the working directory is the root. */
function load(given: Files | string, argv: string[] = [], env = {}, input: ConfigInput = {}) {
  const root = tempFolder(typeof given === 'string' ? { 'application.yml': given } : given);
  const diagnostics = new Diagnostics();
  const sources = PropertySources.load(
    {
      argv: argv.map((each) => each.replace('ROOT', root)),
      env,
      folders: [join(root, 'app'), root],
      applicationFiles: 'strict',
    },
    diagnostics,
  );
  const declarations = [
    ...declareConfig(input, origin, diagnostics),
    declareInterface('reference', undefined, { interface: 'org.example.Api' }, origin),
  ];
  const config = new ConfigResolver(declarations, sources, diagnostics).resolve();
  const problems = diagnostics.all.map((each) => `${each.severity} ${formatDiagnostic(each).replace(`${root}/`, '')}`);
  return { ...config, root, problems, fill: (text: string) => resolvePlaceholders(text, sources) };
}

describe('files', () => {
  test("Maven's @name@ is a placeholder, which needs a value only where it is used", () => {
    const text = 'info:\n  tags:\n    - @project.name@\n  by: a@b@c\ndubbo.application.name: @project.artifactId@-rpc';
    const given = load(text, ['-Dproject.artifactId=shop']);
    expect([given.application.name, given.fill('${info.by}'), given.problems]).toEqual(['shop-rpc', 'a@b@c', []]);
    expect(load(text).problems).toEqual([expect.stringMatching(/application.yml:5: .*-Dproject.artifactId=/)]);
  });

  test('each file beats those before it, in the order that Spring Boot 2.7 has', () => {
    const order = [
      'app/application.yml',
      'app/config/application.yml',
      'app/application-a.yml',
      'application.yaml',
      'application.yml',
      'application.properties',
      'config/application.yml',
      'config/x/application.yml',
      'config/y/application.yml',
      'config/x/application.properties',
      'application-a.yml',
      'config/application-a.yml',
      'application-b.yml',
      'dubbo.properties',
    ];
    order.forEach((file, index) => {
      const files = Object.fromEntries(order.slice(0, index + 1).map((each) => [each, `from: ${each}`]));
      expect(load(files, ['-Dspring.profiles.active=a,b']).fill('${from}')).toBe(file);
    });
  });

  test('they are the weakest source, and each value has its file and line', () => {
    const files = {
      'application.yml': '# A comment.\ndubbo:\n  protocol:\n    name: tri\n    port: 4',
      'dubbo.properties': 'dubbo.protocol.port=3',
    };
    const { protocols, root } = load(files, [], { DUBBO_PROTOCOL_PORT: '1' }, { protocol: { port: 2 } });
    expect(protocols[0].options).toEqual({ name: 'tri', port: 1 });
    const { overridden } = explain(protocols[0].settings).find(({ name }) => name === 'port')!;
    expect(overridden.map(({ value }) => value)).toEqual([2, 3, 4]);
    expect(overridden[2].origin).toMatchObject({ file: join(root, 'application.yml'), line: 5 });
  });

  test.each(['dubbo:\n  protocol: {port: 7}', '# Old.\ndubbo.protocol.port=7'])(
    'dubbo.properties.file may name a .yml file that holds %j',
    (text) => {
      const files = { 'my.yml': text, 'application.yml': 'dubbo.protocol.port: 8' };
      const { protocols, problems } = load(files, ['-Ddubbo.properties.file=ROOT/my.yml']);
      expect([protocols[0].options.port, problems]).toEqual([7, []]);
    },
  );

  test('spring.config names other files, and an import beats the document that has it', () => {
    const files = {
      'application.yml': 'a: 1\nb: 1\nspring.config.import: [more/x.yml, "optional:gone.yml"]',
      'more/x.yml': 'b: 2\nspring.config.import: ../application.yml',
      'more/application.yml': 'a: 3',
      'shop.properties': 'a=4',
    };
    const read = (...argv: string[]) => load(files, argv).fill('${a} ${b:none}');
    expect([read(), load(files).problems]).toEqual(['1 2', []]);
    expect(read('--spring.config.additional-location=more/')).toBe('3 2');
    expect(read('-Dspring.config.location=file:./more/')).toBe('3 none');
    expect(read('-Dspring.config.name=shop')).toBe('4 none');
    expect(load('spring.config.import: gone.yml, nacos:shop.yml, gone/').problems).toEqual([
      expect.stringMatching(/^error application.yml:1: .*only .yml/),
      expect.stringMatching(/gone does not exist/),
      expect.stringMatching(/gone.yml does not exist/),
    ]);
  });
});

describe('profiles', () => {
  const documents = `
spring.profiles: {active: "\${pick:}", group: {live: [eu, prod]}}
v: base
---
{v: default, spring.config.activate.on-profile: default}
---
{v: dev, spring: {config: {activate: {onProfile: [dev, test]}}}}
---
{v: prod, spring.config.activate.on-profile: "prod & !eu"}
---
{v: eu, spring.profiles: eu}
---
{v: pod, spring.config.activate.on-cloud-platform: kubernetes}`;

  test.each([
    [[], {}, 'default'],
    [['-Dspring.profiles.default=dev'], {}, 'dev'],
    [['-Dspring.profiles.include=test'], {}, 'dev'],
    [['-Dspring.profiles.active=other'], {}, 'base'],
    [['--spring.profiles.active=prod'], { SPRING_PROFILES_ACTIVE: 'dev' }, 'prod'],
    [[], { SPRING_PROFILES_ACTIVE: 'prod, dev' }, 'prod'],
    [[], { PICK: 'live' }, 'eu'],
    [[], { KUBERNETES_SERVICE_HOST: 'h', KUBERNETES_SERVICE_PORT: '1' }, 'pod'],
  ])('%j and %j choose the document %s', (argv, env, expected) => {
    const { fill, problems } = load(documents, argv, env);
    expect([fill('${v}'), problems]).toEqual([expected, []]);
  });

  test('#--- and !--- part a .properties file, unless indented or below a comment', () => {
    const only = (profile: string) => `spring.config.activate.on-profile=${profile}`;
    const lines = ['a=0', '#---', only('x'), 'a=1', ' #---', 'b=1', '# c', '#---', 'c=1', '!---  ', only('y'), 'd=1'];
    const read = (profile: string) =>
      load({ 'application.properties': lines.join('\r\n') }, [`-Dspring.profiles.active=${profile}`]);
    expect(['x', 'y'].map((each) => read(each).fill('${a}${b:0}${c:0}${d:0}'))).toEqual(['1110', '0001']);
  });

  test('a profile replaces a value under any spelling, and a list whole', () => {
    const { consumers, problems } = load({
      'application.yml':
        'spring.profiles.active: a\ndubbo.consumer: {connectTimeout: "${unset}", filter: [a, b], tag: t}',
      'application-a.properties': 'dubbo.consumer.connect_timeout=5\ndubbo.consumer.filter[0]=c\ndubbo.consumer.tag=',
    });
    expect([consumers[0].options, problems]).toEqual([{ connectTimeout: 5, filter: ['c'] }, []]);
  });

  test('a malformed condition, and a profile that chooses profiles, are reported', () => {
    expect(load('spring.profiles: "a & "').problems).toEqual([expect.stringMatching(/^error .*:1: .*malformed/)]);
    expect(load({ 'application-default.yml': 'spring.profiles.active: b' }).problems).toEqual([
      expect.stringMatching(/^warning .*spring.profiles.group/),
    ]);
  });
});

describe('keys and values', () => {
  test('relaxed names, lists, maps and bracketed keys', () => {
    const config = load(`
Dubbo:
  application: {QOS_PORT: 1, qos-enable: off, qosCheck: Yes}
  configCenter.address: zookeeper://c
  metadata-report:
  registries:
    zk-1: {address: "zookeeper://a"}
    zk1: {address: "zookeeper://b"}
  protocols:
    - {id: web, name: tri, triple.rest.openapi.enabled: true}
  provider:
    token: 1
    accesslog: no
    filter:
      - a
      - -b
    parameters: {"[x.y/z]": 1, Mixed_Case: 2, mixedcase: 3}
  consumer.parameters: [{a: 1}, {b: 2}]
  reference:
    "[org.example.Api]": {version: 1.10, group: 010, tag: no, sayHello: {timeout: 9}}`);
    expect(config.problems).toEqual([]);
    expect(config.application.options).toEqual({ qosPort: 1, qosEnable: false, qosCheck: true });
    expect([config.configCenters[0].location, config.metadataReports]).toEqual(['c', []]);
    expect(config.registries.map(({ options, location }) => `${options.id} ${location}`).sort()).toEqual([
      'zk-1 a',
      'zk1 b',
    ]);
    expect(config.protocols[0].options).toEqual({ id: 'web', name: 'tri', triple: { openapi: true } });
    expect(config.providers[0].options).toEqual({
      token: '1',
      accesslog: false,
      filter: ['a', '-b'],
      parameters: { 'x.y/z': '1', Mixed_Case: '2', mixedcase: '3' },
    });
    const [{ options, methods }] = config.references;
    expect(options).toMatchObject({ version: '1.10', group: '010', tag: 'no', parameters: { a: '1', b: '2' } });
    expect(methods.get('sayHello')!.options.timeout).toBe(9);
  });

  test('elements keep the order in which they are written', () => {
    const { protocols } = load('dubbo.protocols:\n  a: {name: tri}\n  b: {name: dubbo}');
    expect(protocols.map(({ name }) => name)).toEqual(['tri', 'dubbo']);
  });

  test('other keys serve placeholders, and draw no warning', () => {
    const files = {
      'application.yml': 'my: {zkHost: h, ports: [1, 2], nil: ~, odd: "${unset} ${"}',
      'application.properties': 'short[]=x, y',
    };
    const { fill, problems } = load(files, [], { MY_DBNAME: 'db' });
    expect(fill('${my.zk-host}:${my.ports[1]} ${my.ports} [${my.nil}] ${no:a:b} ${short[1]} ${my.db-name}')).toBe(
      'h:2 1,2 [] a:b y db',
    );
    expect(problems).toEqual([]);
  });

  test('a placeholder needs no value if a stronger source sets the option', () => {
    const text = 'dubbo.protocol.port: ${unset}';
    expect(load(text).problems).toEqual([expect.stringMatching(/^error .*has no value/)]);
    expect(load(text, ['-Ddubbo.protocol.port=1']).problems).toEqual([]);
  });

  test('spring.application.name is the default name', () => {
    const text = 'spring.application.name: shop-${zone:eu}';
    expect(load(text).application.name).toBe('shop-eu');
    expect(load(`${text}\ndubbo.application.name: own`).application.name).toBe('own');
    expect(load(text, [], {}, { application: { name: 'code' } }).application.name).toBe('code');
  });

  test("a map's own keys beat merged ones, and the first merged map beats the second", () => {
    const { fill } = load('a: &a {x: 1, y: &one 1}\nb: &b {y: 2, z: 2}\nc:\n  x: 3\n  <<: [*a, *b]\nd: *one');
    expect(fill('${c.x}${c.y}${c.z}${d}')).toBe('3121');
  });

  test("a misspelt option is an error, and one that is only Java's a warning", () => {
    expect(load('dubbo.protocol:\n  prot: 1\n  triple.verbose: true').problems).toEqual([
      expect.stringMatching(/^error application.yml:2: .*"port"/),
      expect.stringMatching(/^warning application.yml:3: .*no effect/),
    ]);
  });

  test('any map of text comes back as it was written', () => {
    const maps = fc.dictionary(fc.stringMatching(/^[a-z]{1,8}$/), fc.string(), { minKeys: 1 });
    fc.assert(
      fc.property(maps, (map) => {
        const [properties] = parseYaml(stringify({ top: map }), 'a.yml');
        expect(properties.map(({ key, value }) => [key.slice(4), value])).toEqual(Object.entries(map));
      }),
      { seed: 1 },
    );
  });

  test('any text gives properties, or an error with a line', () => {
    const pieces = fc.constantFrom(...'a|: |:|\n|  |- |[|]|{|}|,|&x |*x|<<|"|? |---|!|~|#|>'.split('|'));
    fc.assert(
      fc.property(fc.array(pieces, { maxLength: 14 }), (parts) => {
        try {
          for (const { value } of parseYaml(parts.join(''), 'a.yml').flat()) expect(typeof value).toBe('string');
        } catch (error) {
          expect(error).toMatchObject({ diagnostics: [{ line: expect.any(Number) }] });
        }
      }),
      { seed: 1, numRuns: 3000 },
    );
  });
});

describe('bad and unusual files', () => {
  const clean = 'dubbo:\n  application:\n    owner: Zoë\n';

  test.each([
    ['a byte-order mark', `\uFEFF${clean}`],
    ['CRLF', clean.replaceAll('\n', ' \r\n')],
    ['CR', clean.replaceAll('\n', '\r')],
    ['UTF-16', Buffer.from(`\uFEFF${clean}`, 'utf16le')],
    ['no-break spaces', clean.replaceAll('  ', '\u00a0\u00a0')],
    ['no-break spaces at a colon', clean.replace('owner: ', 'owner\u00a0:\u00a0')],
    ['empty documents', `---\n# Nothing.\n---\n${clean}...\n---\n`],
  ])('%s changes nothing', (_name, content) => {
    const { application, problems } = load({ 'application.yml': content });
    expect([application.options, problems]).toEqual([{ owner: 'Zoë' }, []]);
  });

  test('as in Spring, a value in quotes or brackets may go on at any indentation', () => {
    const { fill, problems } = load('a:\n  text: |\n    "x\n    y\n  b: "one\n  two"\n  c: [it\'s,\n"]"\n]\n  d: 1');
    expect([fill('${a.text}|${a.b}|${a.c}|${a.d}'), problems]).toEqual(['"x\ny\n|one two|it\'s,]|1', []]);
  });

  const doubling = (item: (previous: string) => string) =>
    Array.from({ length: 30 }, (_, n) => `k${n + 1}: &k${n + 1} ${item(`*k${n}`)}`).join('\n');

  test.each([
    ['a repeated key', 'a:\n  b: 1\n  b: 2', /:3: .*line 2/],
    ['a tab', 'a:\n\tb: 1', /:2: .*tab/],
    ['a value that starts with @', 'a: 1\nb: @name', /:2: .*quotes/],
    ['a list at the top', '- a', /:1: .*key: value/],
    ['size', `a: ${'x'.repeat(2 ** 20)}`, /over the limit/],
    ['depth', `a: ${'['.repeat(100_000)}`, /64 deep/],
    ['an alias in its anchor', 'a: &a {b: *a}', /64 deep/],
    ['a merge in its anchor', 'a: &a {<<: *a}', /64 deep/],
    ['aliases that double', `k0: &k0 x\n${doubling((k) => `[${k}, ${k}]`)}`, /100000 entries/],
    ['merges that double', `k0: &k0 {}\n${doubling((k) => `{<<: [${k}, ${k}]}`)}`, /100000 entries/],
    ['a long value, repeated', `a: &a ${'x'.repeat(200_000)}\nb: [${'*a,'.repeat(100)}]`, /expands/],
  ])('%s is refused', (_name, text, pattern) => {
    expect(load(text).problems).toEqual([expect.stringMatching(pattern)]);
  });

  test.each([
    'password: *hunter2',
    'password: !hunter2',
    'password: @hunter2',
    'password: @hunter2@',
    'password: |hunter2',
    'password: "\\hunter2"',
    'password: "hunter2',
    'password: a: hunter2',
    'password: {hunter2}',
    'password: {{hunter2}}',
    'password: hunter2\n    password: hunter2',
    'password:hunter2',
    'port: 1\n      password:hunter2',
    '{password:hunter2}',
    'timeout: ${db.password}',
  ])('the message for %j shows no secret', (line) => {
    const { problems } = load(`db.password: hunter2\ndubbo:\n  registry:\n    ${line}`);
    expect(problems).toEqual([expect.stringMatching(/application.yml:[345]: /)]);
    expect(problems.join()).not.toMatch(/unter2/);
  });
});
