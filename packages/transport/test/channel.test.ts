import { performance as callClock } from 'node:perf_hooks';
import { afterReads, Invocation } from '#core';
import { recordingLogger } from '../../../test-support/apps';
import { failureOf } from '../../../test-support/waiting';
import { Heartbeat, MemoryAccount, MemoryBudget, OutboundCall, type ConnectionOwner } from '../src';
import { Channel } from '../src/client/channel';

/** Time that passed without any timer running. */
let paused = 0;

beforeEach(() => {
  jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick'] });
  paused = 0;
  jest.spyOn(callClock, 'now').mockImplementation(() => performance.now() + paused);
});

afterEach(() => {
  jest.restoreAllMocks();
  jest.useRealTimers();
});

async function pass(milliseconds: number) {
  for (let left = milliseconds; left > 0; left -= 5) {
    jest.advanceTimersByTime(Math.min(5, left));
    await new Promise<void>(afterReads);
  }
}

class ScriptedConnection {
  readonly dialledAt = performance.now();
  readonly calls: OutboundCall[] = [];
  hasRoom = true;
  bytesRead = 0;
  probes = 0;
  answersProbes = true;
  closing = false;

  constructor(readonly owner: ConnectionOwner) {}

  send(outbound: OutboundCall) {
    outbound.sent = true;
    this.calls.push(outbound);
  }

  probe() {
    this.probes++;
    if (this.answersProbes) setTimeout(() => this.bytesRead++, 5);
    return true;
  }

  close() {
    this.closing = true;
  }

  destroy(reason: string) {
    this.owner.onClose(reason);
  }
}

function start(options = {}, onDial = (_connection: ScriptedConnection): unknown => undefined) {
  const dialled: ScriptedConnection[] = [];
  const connect = (owner: ConnectionOwner) => {
    const connection = new ScriptedConnection(owner);
    dialled.push(connection);
    process.nextTick(onDial, connection);
    return connection;
  };
  const logger = recordingLogger();
  const onGone = jest.fn();
  const target: any = { host: 'shop', port: 1, options: { connectTimeout: 1000, ...options }, framing: { connect } };
  target.openAccount = () => new MemoryAccount(new MemoryBudget(Infinity), Infinity);
  const channel = new Channel(target, logger, onGone);
  const method: any = { name: 'order', params: [] };
  const call = (timeout = 60_000) => {
    const plan: any = { site: { service: 'test.Shop', method: 'order' }, method, timeout };
    return channel.invoke(new OutboundCall(plan, new Invocation(method, [])));
  };
  channel.open();
  return { channel, dialled, call, onGone, logs: logger.lines };
}

function startOpen(options = {}) {
  const started = start(options);
  started.dialled[0].owner.onOpen();
  return { ...started, first: started.dialled[0] };
}

const refuse = (connection: ScriptedConnection) => connection.destroy('the connection was refused');

describe('dialling', () => {
  test('the pause between attempts doubles up to its limit, with one warning', async () => {
    jest.spyOn(Math, 'random').mockReturnValue(1);
    const { dialled, logs } = start({ reconnect: '400' }, refuse);
    await new Promise(process.nextTick);
    await pass(1200);
    const gaps = dialled.slice(1).map(({ dialledAt }, index) => dialledAt - dialled[index].dialledAt);
    expect(gaps).toEqual([50, 100, 200, 400, 400]);
    expect(logs).toEqual(['warn: No connection to shop:1: the connection was refused. Trying again.']);
  });

  test('without reconnects only a call dials, and its error is the only report', async () => {
    const { dialled, call, logs } = start({ reconnect: false }, refuse);
    await pass(3000);
    expect(await failureOf(call())).toMatchObject({ code: 'UNAVAILABLE', outcome: 'not-run' });
    expect([dialled.length, logs]).toEqual([2, []]);
  });

  test('an attempt ends at the connect timeout', async () => {
    const { channel } = start();
    await pass(995);
    expect(channel.problem).toBe('it is still connecting');
    await pass(5);
    expect(channel.problem).toBe('it did not accept a connection within 1000 ms');
  });

  test('a pause of the event loop does not use up the connect timeout', async () => {
    const { channel, dialled } = start();
    paused = 10_000;
    await pass(600);
    dialled[0].owner.onOpen();
    expect([channel.problem, dialled.length]).toEqual([undefined, 1]);
  });

  test('after an orderly leave it dials at once, and calls wait for that', async () => {
    const { first, dialled, call, logs } = startOpen();
    await pass(100);
    first.owner.onRetire('it is shutting down');
    const reply = call();
    dialled[1].owner.onOpen();
    dialled[1].calls[0].succeed('done');
    expect([await reply, logs]).toEqual(['done', []]);
  });

  test('a peer that retires every connection at once is not dialled in a tight loop', async () => {
    const { channel, dialled } = start({}, ({ owner }) => (owner.onOpen(), owner.onRetire('it is shutting down')));
    await new Promise<void>(afterReads);
    expect([dialled.length, channel.problem]).toEqual([3, 'it is shutting down']);
  });

  test('a released channel closes after its last call, and drops a connection that does not end', async () => {
    const { channel, first, call, onGone } = startOpen();
    void call();
    channel.release();
    expect(first.closing).toBe(false);
    first.calls[0].succeed();
    expect([first.closing, onGone.mock.calls.length]).toEqual([true, 0]);
    await pass(500);
    expect([onGone.mock.calls.length, jest.getTimerCount()]).toEqual([1, 0]);
  });
});

describe('a connection on which nothing arrives', () => {
  test('is kept, and probed only once, while a slow method runs', async () => {
    const { first, dialled, call } = startOpen();
    void call();
    await pass(5000);
    expect([first.probes, dialled.length]).toEqual([1, 1]);
  });

  test('is replaced once another opens, which gets the calls that waited', async () => {
    const { channel, first, dialled, call, logs } = startOpen();
    const sent = call();
    Object.assign(first, { answersProbes: false, hasRoom: false });
    const waiting = call();
    await pass(1000);
    expect([channel.problem, first.closing]).toEqual([undefined, false]);
    dialled[1].owner.onOpen();
    dialled[1].calls[0].succeed('new');
    first.calls[0].succeed('old');
    expect([await sent, await waiting, first.closing]).toEqual(['old', 'new', true]);
    expect(logs).toEqual([expect.stringContaining('was stuck')]);
  });

  test('is kept if its provider was only busy', async () => {
    const { channel, first, dialled, call, logs } = startOpen();
    first.answersProbes = false;
    void call();
    await pass(2600);
    first.bytesRead++;
    dialled.at(-1)!.owner.onOpen();
    expect(dialled.length).toBeGreaterThan(2);
    expect([channel.problem, first.closing, dialled.at(-1)!.closing, logs]).toEqual([undefined, false, true, []]);
  });
});

test('calls that still go to a read-only provider move to another process at its address', async () => {
  const { channel, first, dialled, call } = startOpen();
  first.owner.onReadOnly(true, true);
  await pass(100);
  expect(dialled).toHaveLength(1);
  void call();
  dialled[1].owner.onReadOnly(true, true);
  dialled[1].owner.onOpen();
  expect([channel.problem, dialled[1].closing]).toEqual(['it has asked for no more calls', true]);
  await pass(100);
  void call();
  dialled[2].owner.onOpen();
  void call();
  expect([channel.problem, first.closing, first.calls.length, dialled[2].calls.length]).toEqual([
    undefined,
    true,
    2,
    1,
  ]);
});

describe('deadlines', () => {
  test('a reply that is read just after its timer has fired is delivered', async () => {
    const { first, call } = startOpen();
    const [answered, unanswered] = [call(100), failureOf(call(100))];
    jest.advanceTimersByTime(100);
    first.calls[0].succeed('in time');
    expect([await answered, (await unanswered).code]).toEqual(['in time', 'TIMEOUT']);
  });

  test('after a pause, reading gets several turns to catch up', async () => {
    const { first, call } = startOpen();
    const [answered, unanswered] = [call(100), failureOf(call(100))];
    paused = 2000;
    await pass(130);
    first.calls[0].succeed('in time');
    await pass(20);
    expect([await answered, (await unanswered).code]).toEqual(['in time', 'TIMEOUT']);
  });

  test('every timer gets a delay that Node accepts', async () => {
    const { call } = startOpen();
    const timers = jest.spyOn(globalThis, 'setTimeout');
    void call(2 ** 40);
    const failures = [100, 200].map((timeout) => failureOf(call(timeout)));
    await pass(95);
    jest.advanceTimersByTime(5);
    // The second deadline passes between the timer and its judgement.
    paused = 500;
    await pass(20);
    await Promise.all(failures);
    const delays = timers.mock.calls.map(([, delay]) => delay!);
    expect([Math.min(...delays), Math.max(...delays)]).toEqual([1, 2 ** 31 - 1]);
  });
});

test('a peer is silent after three unanswered heartbeats, unless its answer is read just then', async () => {
  const [beat, onSilent] = [jest.fn(), jest.fn()];
  const heartbeat = new Heartbeat(100, beat, onSilent);
  await pass(395);
  jest.advanceTimersByTime(5);
  heartbeat.reset();
  await new Promise<void>(afterReads);
  await pass(295);
  expect([beat.mock.calls.length, onSilent.mock.calls]).toEqual([6, []]);
  await pass(5);
  expect(onSilent.mock.calls).toEqual([['the peer was silent for 3 heartbeats of 100 ms']]);
});
