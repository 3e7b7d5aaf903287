import { contract, java, method } from 'beanwire';
import fc from 'fast-check';
import { createServer } from 'node:http2';
import { z } from 'zod';
import { freePort, startApp, tempFolder, tempRegistry, type TestApp } from '../../../test-support/apps';
import { ROOT, startNode } from '../../../test-support/processes';
import { startServer } from '../../../test-support/relay';
import { parseExactly } from '../src/call/arguments';

const Ledger = contract('org.example.Ledger', {
  greet: method([z.string()], z.string()),
  next: method([z.bigint(), z.date()], z.object({ id: z.bigint(), at: z.date() })),
  find: [method([z.int32()], z.string()), method([z.string()], z.string())],
  negate: method([z.number()], z.number()),
  user: method([], z.string()),
  fail: method([], z.void()),
  stall: method([], z.void(), { idempotent: true }),
});
const Audit = contract('org.example.Audit', { name: method([], z.string()) });

let stalls = 0;
const ledger = {
  greet: (name) => `Hello, ${name}`,
  next: (id, at) => ({ id: id + 1n, at }),
  find: (key) => typeof key,
  negate: (value) => -value,
  user: (call) => call.attachments.user,
  fail: () => Promise.reject(new RangeError('out of ink')),
  stall: (call) => new Promise((resolve) => (stalls++, call.signal.addEventListener('abort', resolve))),
};

async function beanwire(args: string[], { input = '' as string | Buffer, ...options } = {} as any) {
  // The default is too short for a loaded machine. A later --timeout replaces this one.
  const child = startNode(`${ROOT}/dist/cli/src/main.js`, args.toSpliced(1, 0, '--timeout', '20000'), options);
  child.process.stdin!.end(input);
  return { code: await child.exit, stdout: child.stdout, output: child.output };
}

let registry: string;
let provider: TestApp;
const call = (...args: string[]) => beanwire(['call', '--registry', registry, ...args]);

beforeAll(async () => {
  registry = tempRegistry().address;
  provider = await startApp({
    application: { name: 'books' },
    registry: { address: registry },
    services: [
      { contract: Ledger, ref: ledger, group: 'eu', version: '1.0.0', token: 'hunter2', retries: 5 },
      ...['1', '2'].map((version) => ({ contract: Audit, ref: { name: () => version }, version })),
    ],
  });
  const consumer = await startApp({ application: { name: 'red\x1b[31m' }, registry: { address: registry } });
  await consumer.refer(Ledger, { group: 'eu', version: '1.0.0' });
});

describe('ls', () => {
  test('shows services, providers and consumers as plain text, and no token', async () => {
    const { code, output } = await beanwire(['ls', 'ledger'], { env: { DUBBO_REGISTRY_ADDRESS: registry } });
    expect(code).toBe(0);
    expect(output.split('\n')).toEqual([
      'eu/org.example.Ledger:1.0.0',
      '  methods   fail, find, greet, negate, next, stall, user',
      `  provider  dubbo://127.0.0.1:${provider.port}  books`,
      '  consumer  127.0.0.1  red\\u001b[31m',
      '',
    ]);
  });

  test("prints JSON, and ignores an application's settings", async () => {
    const cwd = tempFolder({ 'dubbo.properties': 'dubbo.registries.a.address=nowhere://a' });
    const env = {
      DUBBO_REGISTRY_ADDRESS: 'N/A',
      DUBBO_APPLICATION_QOS_ENABLE: 'true',
      DUBBO_APPLICATION_QOS_PORT: String(provider.port),
    };
    const { stdout } = await beanwire(['ls', '--json', '-r', registry], { cwd, env });
    const { services } = JSON.parse(stdout);
    expect(services).toHaveLength(3);
    expect(services[0]).toEqual({
      interface: 'org.example.Audit',
      group: '',
      version: '1',
      methods: ['name'],
      providers: [{ protocol: 'dubbo', address: `127.0.0.1:${provider.port}`, application: 'books' }],
      consumers: [],
    });
    expect(stdout).not.toContain('hunter2');
  });

  test('tells an empty registry from a name that is not there', async () => {
    expect(await beanwire(['ls', '-r', registry, '-Ddubbo.registry.group=other'])).toMatchObject({
      code: 0,
      output: expect.stringContaining('lists no services'),
    });
    expect(await beanwire(['ls', '-r', registry, 'org.example.Ledgr'])).toMatchObject({
      code: 1,
      output: expect.stringContaining('Did you mean "org.example.Ledger"?'),
    });
  });

  test('exits 3 when the registry does not answer, and hides its password', async () => {
    const { code, stdout, output } = await beanwire([
      'ls',
      '--json',
      '--timeout',
      '300',
      '-r',
      `zookeeper://me:hunter2@127.0.0.1:${await freePort()}`,
    ]);
    expect(code).toBe(3);
    expect(JSON.parse(stdout).error).toMatchObject({
      code: 'UNAVAILABLE',
      message: expect.stringMatching(/refused.*correct the address\.$/),
    });
    expect(output).not.toContain('hunter2');
  });
});

describe('call', () => {
  test('finds the group, version and token in the registry', async () => {
    expect(await call('org.example.Ledger', 'greet', '["Ada"]')).toMatchObject({ code: 0, output: 'Hello, Ada\n' });
  });

  test('calls by URL, and keeps every digit', async () => {
    const url = `dubbo://127.0.0.1:${provider.port}?token=hunter2`;
    const args = ['eu/org.example.Ledger:1.0.0', 'next', '[9007199254740993, "2020-01-02T03:04:05Z"]'];
    const { stdout } = await beanwire(['call', ...args, '--url', url, '--json']);
    expect(JSON.parse(stdout)).toEqual({ id: '9007199254740994', at: '2020-01-02T03:04:05.000Z' });
  });

  test('prints a z.int() as a number, and takes back what it prints', async () => {
    const Entry = z.object({ count: z.int(), id: z.bigint(), at: z.date(), note: z.string() });
    const Journal = contract('org.example.Journal', { copy: method([Entry], Entry) });
    const { port } = await startApp({ services: [{ contract: Journal, ref: { copy: (entry) => entry } }] });
    const entry = { count: 2 ** 40, id: '7', at: '2020-01-02T03:04:05.006Z', note: '2020-01-02T03:04:05.006Z' };
    const { stdout } = await beanwire([
      'call',
      'org.example.Journal',
      'copy',
      JSON.stringify(entry),
      '-u',
      `127.0.0.1:${port}`,
    ]);
    expect(JSON.parse(stdout)).toEqual(entry);
  });

  describe('with a string like a date, over tri,', () => {
    const AT = '2020-01-02T03:04:05.006Z';
    const callAt = (port: number, given: object, ...flags: string[]) =>
      beanwire(['call', 'a.Log', 'add', JSON.stringify(given), '-u', `tri://127.0.0.1:${port}`, ...flags]);

    test('sends a call once if its failure has no reason', async () => {
      let calls = 0;
      const server = createServer().on('stream', (stream) => {
        calls++;
        const status = { 'grpc-status': '2', 'grpc-message': 'Internal Server Error' };
        stream
          .resume()
          .on('end', () =>
            stream.respond({ 'content-type': 'application/grpc+proto', ...status }, { endStream: true }),
          );
      });
      const port = await freePort();
      await new Promise<void>((resolve) => server.listen(port, '127.0.0.1', resolve));
      const { code, output } = await callAt(port, [{ class: 'a.Entry', at: AT }, AT]);
      server.close();
      expect([code, calls]).toEqual([1, 1]);
      expect(output).toContain('see --dates');
    });

    test.each([
      ['a field as a date', java.any(), [], 'object string'],
      ['a field as text, once a date is refused', z.string(), [], 'string string'],
      ['all as dates', java.any(), ['--dates', 'all'], 'object object'],
      ['none as a date', java.any(), ['--dates', 'none'], 'string string'],
    ])('sends %s', async (_title, at, flags, expected) => {
      const Log = contract('a.Log', { add: method([java.object('a.Entry', { at }), java.any()], z.string()) });
      const add = jest.fn((entry, other) => `${typeof entry.at} ${typeof other}`);
      const { port } = await startApp({
        protocol: { name: 'tri', port: -1 },
        services: [{ contract: Log, ref: { add } }],
      });
      expect((await callAt(port, [{ class: 'a.Entry', at: AT }, AT], ...flags)).output).toBe(`${expected}\n`);
      expect(add).toHaveBeenCalledTimes(1);
    });
  });

  test.each(['tri', 'rest'])('calls over %s', async (name) => {
    const { port } = await startApp({ protocol: { name, port: -1 }, services: [{ contract: Ledger, ref: ledger }] });
    const { output } = await beanwire([
      'call',
      'org.example.Ledger',
      'greet',
      '"Ada"',
      '--json',
      '-u',
      `${name}://127.0.0.1:${port}`,
    ]);
    expect(output).toBe('"Hello, Ada"\n');
  });

  test('takes types, attachments and standard input', async () => {
    expect((await call('org.example.Ledger', 'find', '"7"', '--types', 'int')).output).toBe('number\n');
    expect((await call('org.example.Ledger', 'user', '-a', 'user=a=b')).output).toBe('a=b\n');
    const input = Buffer.from('\ufeff["Zoë"]\r\n', 'utf16le');
    expect((await beanwire(['call', '-r', registry, 'org.example.Ledger', 'greet', '-'], { input })).output).toBe(
      'Hello, Zoë\n',
    );
  });

  test.each([
    [['-5'], '5\n'],
    [['--json', '-1.5e2', '--types', 'double'], '150\n'],
    [['--', '-5'], '5\n'],
  ])('takes a negative number as the argument: %j', async (args, output) => {
    expect(await call('org.example.Ledger', 'negate', ...args)).toMatchObject({ code: 0, output });
  });

  test('asks which one, when the registry lists several', async () => {
    expect(await call('org.example.Audit', 'name')).toMatchObject({
      code: 2,
      output: expect.stringContaining('org.example.Audit:1, org.example.Audit:2'),
    });
    expect((await call('org.example.Audit', 'name', '--version', '2')).output).toBe('2\n');
  });

  test('exits 1 when the provider throws or refuses', async () => {
    const { code, stdout } = await call('org.example.Ledger', 'fail', '--json');
    expect([code, JSON.parse(stdout).error]).toEqual([
      1,
      { code: 'REMOTE_ERROR', outcome: 'ran', message: expect.stringContaining('RangeError: out of ink') },
    ]);
    expect(await call('org.example.Ledger', 'gret')).toMatchObject({
      code: 1,
      stdout: '',
      output: expect.stringContaining('Did you mean "greet"?'),
    });
  });

  test('exits 3 when nothing answers, and never repeats a call', async () => {
    const unanswered = (text: string) => ({ code: 3, output: expect.stringContaining(text) });
    const at = (port: number) =>
      beanwire(['call', 'org.example.Ledger', 'user', '--timeout', '300', '-u', `127.0.0.1:${port}`]);
    expect(await call('org.example.Ledger:9', 'user')).toMatchObject(unanswered('It has eu/org.example.Ledger:1.0.0.'));
    expect(await at(await freePort())).toMatchObject(unanswered('the connection was refused'));
    expect(await at((await startServer(() => undefined)).port)).toMatchObject(unanswered('within 300 ms'));
    expect(await call('org.example.Ledger', 'stall', '--timeout', '1500')).toMatchObject(unanswered('TIMEOUT'));
    expect(stalls).toBe(1);
  });
});

test.each([
  [['ls', '--help'], 0, 'Exit codes'],
  [['call', '--help'], 0, 'Exit codes'],
  [['ls', '--timeout', 'soon'], 2, '--timeout takes'],
  [['ls', '-r', 'zookeper://127.0.0.1:1'], 2, 'Did you mean "zookeeper"?'],
  [['call', 'a.B'], 2, 'needs a service and a method'],
  [['call', 'a.B', 'c', '--group', '-5'], 2, '--group=-XYZ'],
  [['call', 'a.B', 'c', '[Ada]'], 2, 'it is not valid JSON'],
  [['call', 'a.B', 'c', '-u', 'dubbo://127.0.0.1:99999'], 2, 'cannot be used'],
])('%j exits %i', async (args, code, text) => {
  expect(await beanwire(args)).toMatchObject({ code, output: expect.stringContaining(text) });
});

test('arguments keep every digit of a long, and are otherwise as JSON.parse reads them', () => {
  const long = fc.bigInt({ min: 2n ** 53n, max: 2n ** 63n - 1n });
  fc.assert(
    fc.property(long, fc.string(), fc.double({ min: -1e15, max: 1e15, noNaN: true }), (id, text, ratio) => {
      const others = JSON.stringify({ [text]: `${text} ${id}`, ratio });
      expect(parseExactly(`[${-id}, ${others}, {"id":${id}}, ${id}000000]`)).toEqual([
        -id,
        JSON.parse(others),
        { id },
        `${id}000000`,
      ]);
    }),
  );
});
