import { contract, method, type ApplicationOptions } from 'beanwire';
import { z } from 'zod';
import { freePort, startApp } from '../../../test-support/apps';
import { startServer } from '../../../test-support/relay';
import { deferred, failureOf } from '../../../test-support/waiting';

const Ping = contract('test.Ping', { ping: method([], z.int()) });
const service = { contract: Ping, ref: { ping: () => 1 } };
const never = () => new Promise<never>(() => {});

const STEPS = 'unregister server remove stopping protocol unsubscribe onDestroy registry center stop'.split(' ');

/** An application with an extension of each kind. `act` is called for each step that its stop asks of them. */
function withExtensions(act: (step: string) => unknown): ApplicationOptions {
  const on =
    (step: string): any =>
    () =>
      act(step);
  const server = { port: 1, add() {}, remove: on('remove'), close: on('server') };
  const registry = {
    register: async () => on('unregister'),
    subscribe: async () => on('unsubscribe'),
    close: on('registry'),
  };
  const center = { get: async () => undefined, watch: async () => async () => {}, close: on('center') };
  return {
    application: { shutwait: 5000, registerConsumer: false },
    protocol: { name: 'mine' },
    registry: { address: 'mine://127.0.0.1' },
    services: [{ contract: Ping, ref: { ...service.ref, onDestroy: on('onDestroy') } }],
    references: [{ contract: Ping, scope: 'remote', check: false }],
    extensions: {
      protocols: { mine: (): any => ({ defaultPort: 1, listen: async () => server, close: on('protocol') }) },
      registries: { mine: () => registry },
      configCenters: { mine: () => center },
      addons: { mine: () => ({ stopping: on('stopping'), stop: on('stop') }) },
    },
  };
}

afterEach(() => jest.useRealTimers());

describe('close() ends within shutwait, and takes every step', () => {
  const fail = () => {
    throw new Error('it is broken');
  };
  const faults = [
    ...STEPS.map((step) => [`${step} hangs`, [step], never] as const),
    ['all hang', STEPS, never] as const,
    ['all throw', STEPS, fail] as const,
  ];

  test.each(faults)('when %s', async (_title, faulty, fault) => {
    const taken = new Set<string>();
    const app = await startApp(
      withExtensions((step) => (taken.add(step), faulty.includes(step) ? fault() : Promise.resolve())),
    );
    jest.useFakeTimers();
    const closed = jest.fn();
    void app.close().then(closed);
    await jest.advanceTimersByTimeAsync(5000);
    expect([closed.mock.calls.length, app.state, taken]).toEqual([1, 'stopped', new Set(STEPS)]);
  });
});

test('a plain close() rejects an outgoing call at once', async () => {
  const called = deferred();
  const ref = { ping: () => (called.resolve(), never()) };
  const provider = await startApp({ application: { shutwait: 0 }, services: [{ contract: Ping, ref }] });
  const app = await startApp({ application: { shutwait: 600_000 } });
  const failure = failureOf(
    (await app.refer(Ping, { url: `dubbo://127.0.0.1:${provider.port}`, timeout: 600_000 })).ping(),
  );
  await called.promise;
  await app.close();
  expect(await failure).toMatchObject({ code: 'CLOSED', outcome: 'unknown' });
});

test('a bean whose init hook ends after the stop gave up on it is still destroyed', async () => {
  const [stopped, destroyed] = [deferred(), jest.fn()];
  let close!: () => Promise<void>;
  class Late {
    onInit = () => (void close().then(stopped.resolve), stopped.promise);
    onDestroy = destroyed;
  }
  const addons = { closer: (runtime: any) => void (close = () => runtime.close()) };
  const starting = startApp({ application: { shutwait: 0 }, extensions: { addons }, components: [Late] });
  expect(await failureOf(starting)).toMatchObject({ code: 'CLOSED' });
  expect(destroyed).toHaveBeenCalledTimes(1);
});

describe('a failed open is tried again', () => {
  const failingOnce = <T>(open: () => T, fail: () => unknown): any => jest.fn(open).mockImplementationOnce(fail as any);
  const ways = [
    ['throws', () => JSON.parse('down')],
    ['rejects', async () => JSON.parse('down')],
  ] as const;

  test.each(ways)('of a registry that %s', async (_title, fail) => {
    const registry = { register: async () => async () => {}, async close() {} };
    const mine = failingOnce(() => registry, fail);
    const app = await startApp({ registry: { address: 'mine://127.0.0.1' }, extensions: { registries: { mine } } });
    await expect(app.export(Ping, service.ref)).rejects.toThrow('down');
    expect((await app.export(Ping, service.ref)).online).toBe(true);
    await app.export(Ping, service.ref, { group: 'other' });
    expect(mine).toHaveBeenCalledTimes(2);
  });

  test.each(ways)('of a server that %s', async (_title, fail) => {
    const listen = failingOnce(async () => ({ port: 7, add() {}, remove() {}, async close() {} }), fail);
    const mine: any = () => ({ defaultPort: 7, listen, async close() {} });
    const app = await startApp({ protocol: { name: 'mine' }, extensions: { protocols: { mine } } });
    await expect(app.export(Ping, service.ref)).rejects.toThrow('down');
    expect((await app.export(Ping, service.ref)).records[0].port).toBe(7);
  });
});

describe('a port that is taken is blamed on', () => {
  const listen = () => Promise.reject(Object.assign(new Error('taken'), { code: 'EADDRINUSE' }));
  const extensions = { protocols: { dubbo: (): any => ({ defaultPort: 20880, listen, async close() {} }) } };

  test('the option that is not set', async () => {
    const { message } = await failureOf(startApp({ protocol: undefined, extensions, services: [service] }));
    expect(message).toMatch(
      /^protocol.port is not set: the dubbo protocol cannot listen on 127.0.0.1:20880: the port is in use/,
    );
  });

  test('the variable that chose it', async () => {
    const env = { DUBBO_PORT_TO_BIND: String((await startServer(() => undefined)).port) };
    const { message } = await failureOf(startApp({ env, protocol: { port: await freePort() }, services: [service] }));
    expect(message).toMatch(/DUBBO_PORT_TO_BIND.*: the port is in use/);
  });
});
