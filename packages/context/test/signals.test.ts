import { contract, method, stream } from 'beanwire';
import { join } from 'node:path';
import { z } from 'zod';
import { startApp } from '../../../test-support/apps';
import { startNode, type Child } from '../../../test-support/processes';
import { deferred, sleep } from '../../../test-support/waiting';

const startGuest = (setUps: string, env = {}) =>
  startNode(join(__dirname, 'fixtures/guest.cjs'), setUps.split(' '), { env });

/** The exit code, and each line that it printed. */
const ending = async (child: Child) => [await child.exit, ...child.output.replace('ready\n', '').trim().split('\n')];

async function signal(setUps: string, name: NodeJS.Signals = 'SIGTERM') {
  const child = startGuest(setUps);
  await child.waitFor(/ready/);
  await child.stop(name);
  return ending(child);
}

test.each([
  ['signal-exit-3 app', [0, 'app destroyed', 'hook 3']],
  ['app signal-exit-4', [0, 'app destroyed', 'hook 4']],
  ['signal-exit-3 app signal-exit-4', [0, 'app destroyed', 'hook 4', 'hook 3']],
  ['app when-exit', [0, 'hook', 'app destroyed']],
  ['app indirect-hook', [0, 'hook', 'app destroyed']],
  ['app resending', [0, 'app destroyed']],
  ['app exit-hook', [143, 'hook']],
  ['async-exit-hook', [143, 'app destroyed']],
  ['app copy signal-exit-4', [0, 'app destroyed', 'copy destroyed', 'hook 4']],
  ['app first-release', [0, 'app destroyed', 'release destroyed']],
  ['first-release app', [0, 'app destroyed', 'release destroyed']],
])('SIGTERM ends a process with: %s', async (setUps, expected) => {
  expect(await signal(setUps)).toEqual(expected);
});

test('so does SIGINT', async () => {
  expect(await signal('signal-exit-4 app copy', 'SIGINT')).toEqual([0, 'app destroyed', 'copy destroyed', 'hook 4']);
});

test.each([
  ['own app', []],
  ['app own-once', []],
  ['signal-exit-4 own-once app', ['hook 4']],
])("a program's own listener is called once, and decides on the exit: %s", async (setUps, last) => {
  expect(await signal(setUps)).toEqual([7, 'own', 'app destroyed', ...last]);
});

describe('a signal during the start', () => {
  test('lets the running init hook end, begins no other, and destroys what was initialised', async () => {
    expect(await signal('slow-start')).toEqual([0, 'slow destroyed', 'app destroyed']);
  });

  test('waits for no provider', async () => {
    expect(await signal('no-provider')).toEqual([0, 'add-on stopped']);
  });

  test('rejects the start if the program has a listener of its own', async () => {
    expect(await signal('own no-provider')).toEqual([1, 'own', 'add-on stopped', 'CLOSED']);
  });
});

describe('outgoing calls on a signal', () => {
  const Steps = contract('test.Steps', { step: method([], z.int()), steps: method([], stream(z.int())) });

  async function stopGateway(name: string, shutwait: number, work: () => Promise<unknown>) {
    const called = deferred();
    let count = 0;
    const step = () => (called.resolve(), work().then(() => ++count));
    async function* steps() {
      yield step();
      yield step();
    }
    const provider = await startApp({
      application: { shutwait: 0 },
      protocols: ['dubbo', 'tri'].map((each) => ({ name: each, port: -1 })),
      services: [{ contract: Steps, ref: { step, steps } }],
    });
    const { port } = provider.services[0].records.find(({ protocol }) => protocol === name)!;
    const child = startGuest('gateway', { URL: `${name}://127.0.0.1:${port}`, SHUTWAIT: shutwait });
    await called.promise;
    await child.stop();
    return ending(child);
  }

  test.each([
    ['dubbo', ['1', '2']],
    ['tri', ['1', '2', '3']],
  ])('finish over %s, and so do those that follow from them', async (name, replies) => {
    expect(await stopGateway(name, 600_000, () => sleep(400))).toEqual([0, ...replies]);
  });

  test('get no longer than shutwait', async () => {
    expect(await stopGateway('dubbo', 300, () => new Promise(() => {}))).toEqual([0, 'CLOSED']);
  });
});

test('a logger, a setter and hooks that reject end no process', async () => {
  expect(await signal('rejecting')).toEqual([
    0,
    '…: setting it failed: it is down',
    'While stopping, an add-on failed: it is down',
    '…: onDestroy() failed: it is down',
    'While stopping, an add-on failed: it is down',
  ]);
});
