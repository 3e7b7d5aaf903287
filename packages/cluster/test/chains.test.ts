import { RemoteError, withOptions, type Filter } from 'beanwire';
import { startApp } from '../../../test-support/apps';
import { deferred, eventually, failureOf } from '../../../test-support/waiting';
import { answerers, Rig, Store } from './rig';

let rig: Rig;
beforeEach(() => void (rig = new Rig()));

describe('a tag that a consumer filter sets', () => {
  const lane: Filter = {
    consumer: (next) => (call) => {
      call.attachments['dubbo.tag'] = 'gray';
      return next(call);
    },
  };
  async function consumer(filter: Filter) {
    await rig.provider('g', { tag: 'gray' });
    await rig.provider('s');
    return rig.consumer({ filter: 'lane' }, { extensions: { filters: { lane: filter } } });
  }

  test('routes the call if the filter runs before routing', async () => {
    let runs = 0;
    const counted: Filter['consumer'] = (next, site) => lane.consumer!((call) => (runs++, next(call)), site);
    const { store, warnings } = await consumer({ beforeRouting: true, consumer: counted });
    expect(await answerers(() => store.write('x'), 10)).toBe('g');
    expect([runs, warnings()]).toEqual([10, []]);
  });

  test('is otherwise warned of once, unless routing had it already', async () => {
    const { store, warnings } = await consumer(lane);
    expect(await withOptions(store, { attachments: { 'dubbo.tag': 'gray' } }).write('x')).toBe('g');
    expect(warnings()).toEqual([]);
    expect([await store.write('x'), await store.write('x'), await store.read('x')]).toEqual(['s', 's', 's']);
    expect(warnings()).toEqual([expect.stringMatching(/dubbo\.tag.*too late.*beforeRouting: true/)]);
  });
});

test("executelimit joins the chain when a rule first sets a limit, and the user's filters are not made again", async () => {
  const nextOf: unknown[] = [];
  const returned: unknown[] = [];
  let made = 0;
  const onWrite =
    (half: (next: any) => any): Filter['provider'] =>
    (next, { method }) =>
      method.name === 'write' ? half(next) : next;
  const outer = { provider: onWrite((next) => (nextOf.push(next), next)) };
  const inner = { always: true, provider: onWrite((next) => (made++, returned.push(next), next)) };
  const a = await rig.provider(
    'a',
    {},
    { extensions: { addons: { outer: () => ({ filter: outer }) }, filters: { inner } } },
  );
  expect(nextOf).toEqual(returned);

  const configs = [{ side: 'provider', parameters: { executes: 1 } }];
  rig.setRule('test.Store::.configurators', JSON.stringify({ configVersion: 'v3.0', key: 'test.Store', configs }));
  const gate = deferred();
  a.behave = () => gate.promise;
  const { store } = await rig.consumer();
  const held = store.write('x');
  await eventually(() => a.calls.length === 1);
  expect((await failureOf(store.write('y'))).code).toBe('OVERLOADED');
  expect(made).toBe(1);
  gate.resolve();
  await held;
});

test.each([
  ['taken out', { filter: '-token' }, {}],
  ['replaced', {}, { token: { always: true, provider: (next) => next } satisfies Filter }],
])('a built-in filter can be %s by its name', async (_title, service, filters) => {
  const a = await rig.provider('a', { token: 'sesame', ...service }, { extensions: { filters } });
  const store = await (await startApp({})).refer(Store, { url: `dubbo://${a.address}`, timeout: 20_000 });
  expect(await store.write('x')).toBe('a');
});

test("what a provider's filter throws is an answer: it is neither retried nor mocked", async () => {
  let attempts = 0;
  const gate: Filter = { always: true, provider: () => () => (attempts++, Promise.reject(new Error('no user'))) };
  for (const name of 'ab') await rig.provider(name, {}, { extensions: { filters: { gate } } });
  const { store } = await rig.consumer({ mock: 'return spare' });
  expect(await failureOf(store.read('x'))).toMatchObject({ code: 'REMOTE_ERROR', cause: expect.any(RemoteError) });
  expect(attempts).toBe(1);
});

test('a reference with no url and no registry is not told to start a provider', async () => {
  const { message } = await failureOf((await startApp({})).refer(Store));
  expect(message).toMatch(/Give the reference a url, or a registry to subscribe to\.$/);
  expect((await failureOf(rig.consumer())).message).toContain('Start a provider first');
});

test('a listener, a reply hook or a router that rejects is logged or fails its call, and ends nothing', async () => {
  const reject = () => Promise.reject(new Error('it is down'));
  const a = await rig.provider(
    'a',
    { listener: 'tell' },
    { extensions: { listeners: { tell: { exported: reject } } } },
  );
  await eventually(() =>
    expect(a.app.logs).toContainEqual(expect.stringMatching(/"tell" failed on exported.*it is down/)),
  );

  a.behave = (_key, call) => (call.replyAttachments.note = 'x');
  const { app, store, warnings } = await rig.consumer({}, { extensions: { routers: { late: reject as any } } });
  expect(await withOptions(store, { onReplyAttachments: reject }).write('x')).toBe('a');
  await eventually(() => expect(warnings()).toEqual([expect.stringMatching(/onReplyAttachments.*it is down/)]));
  expect((await failureOf((await app.refer(Store, { router: 'late' })).write('x'))).code).toBe('INTERNAL');
});
