// Small calls over Hessian, 64 in flight: a beanwire client and server against Java Dubbo's, by the CPU time of both.
import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { resolveJars } from '../../interop/support/jars.mjs';
import { isolated, requireCommands } from '../../interop/support/system.mjs';
import { withPairs } from '../lib/pairs.mjs';
import { interleave, listFigures } from '../lib/rounds.mjs';

const self = fileURLToPath(import.meta.url);
const SOURCES = fileURLToPath(new URL('../../interop/java/bench/org/example/bench', import.meta.url));
const IN_FLIGHT = 64;
const JAVA_PORT = '20999';

export default async function ({ quick }) {
  requireCommands({ javac: 'default-jdk-headless', mvn: 'maven', ip: 'iproute2', unshare: 'util-linux' });
  const jars = resolveJars('dubbo-3.3');
  const folder = mkdtempSync(join(tmpdir(), 'beanwire-bench-'));
  try {
    const files = readdirSync(SOURCES).map((name) => join(SOURCES, name));
    execFileSync('javac', ['-proc:none', '-cp', jars, '-d', folder, ...files]);
    // Java Dubbo listens on every interface, so all four processes run in a network namespace.
    const inside = isolated(process.execPath, [self, JSON.stringify({ quick, folder, jars })]);
    const figures = JSON.parse(execFileSync(...inside, { stdio: ['ignore', 'pipe', 'inherit'] }));
    const { beanwire, ...java } = figures;
    return [
      {
        name: "Small calls over Hessian per CPU-second, times Java Dubbo 3.3's in its better style",
        value: beanwire / Math.max(...Object.values(java)),
        target: 1,
        detail: listFigures(figures, 'calls per CPU-second'),
      },
    ];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Returns a function that sends a command to org.example.bench.Contender. The JVM ends with this process. */
function startJava(role, { folder, jars }) {
  const flags = [
    `-Duser.home=${folder}`,
    '-Ddubbo.application.logger=slf4j',
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
  ];
  const args = [...flags, '-cp', folder + delimiter + jars, 'org.example.bench.Contender', role, JAVA_PORT];
  const child = spawn('java', args, { cwd: folder, stdio: ['pipe', 'pipe', 'inherit'] });
  process.on('exit', () => child.kill('SIGKILL'));
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return async (command) => {
    child.stdin.write(`${command}\n`);
    for (;;) {
      const { value, done } = await lines.next();
      if (done) throw new Error(`The Java ${role} has ended.`);
      if (value.startsWith('@')) return Number(value.slice(1));
    }
  };
}

/** `makeCalls` returns how many it made, and each of `clocks` a process's CPU seconds. */
async function perCpuSecond(clocks, makeCalls) {
  const total = async () => (await Promise.all(clocks.map((clock) => clock()))).reduce((sum, each) => sum + each);
  const before = await total();
  return (await makeCalls()) / ((await total()) - before);
}

/** With loopback alone Dubbo finds no address of its own, and searches again on every call, which is very slow. */
function addInterface() {
  const commands = [
    'link add near type veth peer name far',
    'addr add 10.0.0.1/24 dev near',
    'link set near up',
    'link set far up',
  ];
  for (const command of commands) execFileSync('ip', command.split(' '));
}

async function measure({ quick, ...paths }) {
  addInterface();
  const javaServer = startJava('server', paths);
  await javaServer('cpu');
  const javaClient = startJava('client', paths);
  await javaClient('cpu');
  const seconds = quick ? 1 : 2;
  return withPairs({ beanwire: 'hessian' }, async ({ beanwire: { client, servers } }) => {
    const calls = quick ? 100_000 : 300_000;
    const ours = () =>
      perCpuSecond(
        [client, ...servers].map((worker) => () => worker.call('cpuSeconds')),
        () => client.call('throughput', 'small', IN_FLIGHT, 600, calls).then(() => calls),
      );
    const theirs = (style) => () =>
      perCpuSecond(
        [javaClient, javaServer].map((send) => () => send('cpu')),
        () => javaClient(`${style} ${IN_FLIGHT} ${seconds}`),
      );
    const java = { 'Java with threads': theirs('threads'), 'Java with futures': theirs('futures') };
    // The JIT compiler must be done before the count starts, however busy the machine is.
    while ((await javaClient('cpu')) + (await javaServer('cpu')) < (quick ? 120 : 180)) await interleave(java, 1);
    await ours();
    return interleave({ beanwire: ours, ...java }, quick ? 3 : 7);
  });
}

if (process.argv[1] === self) {
  console.log(JSON.stringify(await measure(JSON.parse(process.argv[2]))));
  process.exit();
}
