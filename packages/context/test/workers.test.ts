import { freePort, tempRegistry } from '../../../test-support/apps';
import { startServer } from '../../../test-support/relay';
import { eventually } from '../../../test-support/waiting';
import { keepCalling, startPrimary, workerSuite } from '../../../test-support/worker-suite';

workerSuite(() => ({ registry: tempRegistry() }));

test.each([
  ['dubbo', 'a registry'],
  ['dubbo', 'no registry'],
  ['tri', 'a registry'],
  ['tri', 'no registry'],
  ['rest', 'no registry'],
])('a fixed %s port, with %s, can be dialled directly, and a reload loses no call', async (name, kind) => {
  const port = await freePort();
  const registry = kind === 'a registry' ? tempRegistry() : { address: 'N/A' };
  const primary = startPrimary({ registry, protocol: { name, port } });
  await primary.fork();
  const { answeredBy, failures } = await keepCalling({}, { url: `${name}://127.0.0.1:${port}` });
  await answeredBy(1);
  await primary.fork();
  expect(await primary.stop(1, kind === 'a registry' ? 'disconnect' : 'SIGTERM')).toBe('0');
  await answeredBy(2);
  expect([...failures]).toEqual([]);
});

test.each([
  ["behind another host's address", { DUBBO_IP_TO_REGISTRY: '192.0.2.7' }, {}, '192.0.2.7'],
  ['in an entry that outlives it', {}, { provider: { dynamic: false } }, '127.0.0.1'],
])('%s, a worker lists the fixed port', async (_title, env, options, host) => {
  const port = await freePort();
  const primary = startPrimary({ registry: tempRegistry(), protocol: { port }, ...options }, env);
  await primary.fork();
  await primary.child.waitFor(new RegExp(`Exported test.Who at dubbo://${host}:${port}\\b`));
});

test('a fixed port that another program holds fails the start of a worker', async () => {
  const { port } = await startServer(() => undefined);
  const { child } = startPrimary({ registry: tempRegistry(), protocol: { port } });
  child.process.stdin!.write('fork 1\n');
  await child.waitFor(/exit 1 1/);
  expect(child.output).toContain(`the dubbo protocol cannot listen on 127.0.0.1:${port}: the port is in use`);
});

test('each worker has a QoS port of its own, and scrapes of the shared one tell the workers apart', async () => {
  const qosPort = await freePort();
  const application = { qosEnable: true, qosPort };
  const { child, fork } = startPrimary({ application, metrics: {}, registry: tempRegistry(), protocol: { port: -1 } });
  await Promise.all([fork(), fork()]);
  await Promise.all([child.waitFor(/started 1/), child.waitFor(/started 2/)]);
  const workerAt = async (port: number | string) => {
    const reply = await fetch(`http://127.0.0.1:${port}/metrics`, { headers: { connection: 'close' } });
    return /worker="(\d+)"/.exec(await reply.text())![1];
  };
  const own = new Set(await Promise.all(child.output.match(/(?<=QoS at http:\/\/127.0.0.1:)\d+/g)!.map(workerAt)));
  expect(own.size).toBe(2);
  const shared = new Set<string>();
  await eventually(async () => expect(shared.add(await workerAt(qosPort))).toEqual(own));
});

test("a worker's own port is never the shared one, even if the system offers that as free", async () => {
  const port = await freePort();
  const primary = startPrimary({ registry: tempRegistry(), protocol: { port } }, { FIRST_FREE_PORT: String(port) });
  await primary.fork();
  const [, own, shared] = await primary.child.waitFor(/at dubbo:\S+:(\d+) and dubbo:\S+:(\d+) \(shared/);
  expect([Number(own) === port, Number(shared)]).toEqual([false, port]);
});
