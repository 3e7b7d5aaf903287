import { ConfigError, type ApplicationOptions } from 'beanwire';
import { startApp, tempFolder } from '../../../test-support/apps';
import { MemoryServer } from '../../../test-support/memory-store';
import { answerers, Greeter, registrySuite, startGreeter } from '../../../test-support/registry-suite';
import { eventually, failureOf } from '../../../test-support/waiting';

const registry = { address: 'memory://127.0.0.1:1' };
const warningsOf = ({ logs }: { logs: string[] }) => logs.filter((line) => line.startsWith('warn'));
const kindsIn = ({ entries }: MemoryServer) => [...new Set([...entries.keys()].map((key) => key.split(' ')[1]))].sort();
let server: MemoryServer;
let options: ApplicationOptions;

beforeEach(() => {
  process.env.XDG_CACHE_HOME = tempFolder();
  server = new MemoryServer();
  options = { registry, extensions: server.extensions('memory') };
});

registrySuite(
  'in-memory',
  async () => ({ registry, extensions: options.extensions, loseData: async () => server.loseData() }),
  { overStore: true },
);

test('the registry and the metadata report may be stores of different kinds', async () => {
  const other = new MemoryServer();
  const extensions = { ...options.extensions, metadataReports: other.extensions('other').metadataReports };
  const both = { registry, extensions, metadataReport: { address: 'other://127.0.0.1:2' } };
  const application = { registerMode: 'instance', metadataType: 'remote' } as const;
  const provider = await startGreeter('one', { ...both, application });
  expect([kindsIn(server), kindsIn(other)]).toEqual([['instance'], ['definition', 'mapping', 'revision']]);
  expect(await (await (await startApp(both)).refer(Greeter)).sayHello('Ada')).toBe('one');
  expect(warningsOf(provider)).toEqual([]);
});

test('a metadata report of an unknown kind stops the start', async () => {
  await expect(startApp({ ...options, metadataReport: { address: 'memroy://a' } })).rejects.toThrow(
    '"memroy" is not among the metadataReports. Did you mean "memory"?',
  );
});

test('a start while the store is down fails, unless there is a cache to go on from', async () => {
  await startGreeter('one', options);
  const first = await startApp(options);
  await first.refer(Greeter);
  await first.close();
  server.problem = 'it is asleep';
  const stranger = await startApp({ ...options, application: { name: 'stranger' } });
  await expect(stranger.refer(Greeter)).rejects.toThrow(/the memory store was not reached .*: it is asleep/);
  const app = await startApp(options);
  expect(await (await app.refer(Greeter)).sayHello('Ada')).toBe('one');
  expect(warningsOf(app)).toEqual([expect.stringMatching(/it is asleep. The registry starts from /)]);
});

describe('a refusal', () => {
  test.each([
    ['record', {}, {}],
    ['instance', {}, {}],
    ['revision', { metadataType: 'remote' }, {}],
    ['mapping', { registerMode: 'instance' }, {}],
    ['mapping', {}, { check: true }],
    ['definition', {}, { check: true }],
  ] as const)('to write the %s fails a start with application %j and report %j', async (kind, application, report) => {
    server.refuses = new RegExp(`^${kind}`);
    const error = await failureOf(startGreeter('one', { ...options, application, metadataReport: report }));
    expect(error).toBeInstanceOf(ConfigError);
    expect(error.message).toContain(`Refused: ${kind}`);
    await eventually(() => expect(kindsIn(server).filter((each) => /record|instance/.test(each))).toEqual([]));
  });

  test.each(['mapping', 'definition'])('to write a %s that calls can do without is a warning', async (kind) => {
    server.refuses = new RegExp(`^${kind}`);
    expect(warningsOf(await startGreeter('one', options))).toEqual([expect.stringContaining(`Refused: ${kind}`)]);
  });

  test.each(['mapping', 'instance'])('to read the %s fails only a consumer that has no other level', async (kind) => {
    await startGreeter('one', options);
    server.refuses = new RegExp(`^${kind}`);
    const app = await startApp(options);
    expect(await answerers(await app.refer(Greeter))).toEqual(['one']);
    expect(warningsOf(app)).toEqual([expect.stringContaining(`Refused: ${kind}`)]);
    const forced = await startApp({ ...options, registry: { ...registry, registryType: 'service' } });
    await expect(forced.refer(Greeter)).rejects.toThrow(`Refused: ${kind}`);
  });
});
