import { startNode } from '../../test-support/processes';
import { startJavaRelay } from '../support/java-relay';
import { startZooKeeper } from '../support/zookeeper';

let registry: string;
let port: number;

async function beanwire(...args: string[]) {
  const child = startNode('dist/cli/src/main.js', [...args, '--timeout', '30000']);
  return { code: await child.exit, output: child.output };
}
const call = (...args: string[]) => beanwire('call', '--registry', registry, 'org.example.ops.Relay', ...args);

beforeAll(async () => {
  registry = (await startZooKeeper()).address;
  ({ port } = await startJavaRelay(
    { 'dubbo.registry.address': registry, 'dubbo.provider.token': 'hunter2' },
    { profile: 'dubbo-3.3' },
  ));
});

test('ls shows a Java provider once, without its token', async () => {
  const { code, output } = await beanwire('ls', '--registry', registry, '--json');
  const relay = JSON.parse(output).services.find((each) => each.interface === 'org.example.ops.Relay');
  expect(code).toBe(0);
  expect(relay).toMatchObject({
    version: '1.0.0',
    methods: ['add', 'describe', 'fail', 'find', 'pass'],
    providers: [{ protocol: 'dubbo', address: `127.0.0.1:${port}`, application: 'java-relay' }],
  });
  expect(output).not.toContain('hunter2');
});

test('call reaches Java through ZooKeeper, and by URL', async () => {
  expect(await call('pass', '"cli"')).toEqual({ code: 0, output: 'cli java\n' });
  const direct = await beanwire(
    'call',
    'org.example.ops.Relay:1.0.0',
    'pass',
    '["url"]',
    '--url',
    `dubbo://127.0.0.1:${port}?token=hunter2`,
  );
  expect(direct).toEqual({ code: 0, output: 'url java\n' });
});

test('call passes longs, objects and overloads', async () => {
  expect(JSON.parse((await call('add', '[9007199254740993, 2]', '--json')).output)).toBe('9007199254740995');
  expect(JSON.parse((await call('describe', '{"label": "tea", "price": "1.10"}')).output)).toEqual({
    label: 'tea',
    double: '2.20',
  });
  expect((await call('find', '7', '--types', 'int')).output).toBe('by id 7\n');
});

test("call reports Java's exceptions and refusals with exit code 1", async () => {
  expect(await call('fail', '"no ink"')).toEqual({
    code: 1,
    output: expect.stringMatching(/IllegalStateException.*no ink/),
  });
  expect(await call('find', '7')).toEqual({ code: 1, output: expect.stringContaining('--types') });
  expect(await call('nope')).toEqual({ code: 1, output: expect.stringContaining('nope') });
});
