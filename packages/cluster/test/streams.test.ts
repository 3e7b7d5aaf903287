import { contract, method, stream, type CallContext, type ServiceOptions } from 'beanwire';
import { z } from 'zod';
import { startApp } from '../../../test-support/apps';
import { startRelay } from '../../../test-support/relay';
import { deferred, eventually, failureOf } from '../../../test-support/waiting';
import { altered, FIRST, Rig } from './rig';

abstract class Feed extends contract('test.Feed', {
  follow: method([], stream(z.string())),
  upload: method([stream(z.string())], z.string(), { idempotent: true }),
}) {}

let rig: Rig;
beforeEach(() => void (rig = new Rig()));

/** Listed over dubbo, which cannot carry streams, and over tri. A stream of results stays open until its caller leaves. */
async function provider(name: string, options: ServiceOptions = {}) {
  const protocols = ['dubbo', 'tri'].map((each) => ({ name: each, port: -1 }));
  const app = await startApp(rig.options('feed', { protocols }));
  const uploaded: string[] = [];
  const implementation = {
    async *follow({ signal }: CallContext) {
      const gone = new Promise((resolve) => signal.addEventListener('abort', resolve));
      yield name;
      await gone;
    },
    async upload(items: AsyncIterable<string>) {
      for await (const item of items) uploaded.push(item);
      return name;
    },
  };
  const { records } = await app.export(Feed, implementation, { warmup: 0, ...options });
  return { uploaded, tri: records[1] };
}

async function consumer(options: object) {
  const app = await startApp(rig.options('front', FIRST));
  const feed = await app.refer(Feed, { loadbalance: 'first', timeout: 20_000, ...options });
  await eventually(() => app.references[0].providers.every(({ available }) => available));
  return feed;
}

test('a stream goes over the protocol that carries it, and holds its place under executes while it is open', async () => {
  await provider('a', { executes: 1 });
  await provider('b', { executes: 1 });
  const feed = await consumer({});
  const open = () => feed.follow()[Symbol.asyncIterator]();
  const [first, second] = [open(), open()];
  expect([(await first.next()).value, (await second.next()).value]).toEqual(['a', 'b']);
  expect((await failureOf(open().next())).code).toBe('OVERLOADED');
  await first.return!();
  const third = await eventually(async () => {
    const items = open();
    expect((await items.next()).value).toBe('a');
    return items;
  });
  await Promise.all([second.return!(), third.return!()]);
});

test.each([{ retries: 2 }, { cluster: 'forking' }])(
  'with %j, a stream of arguments is still sent once',
  async (options) => {
    const a = await provider('a');
    const relay = await startRelay(a.tri.port);
    rig.remove(a.tri);
    rig.add(altered(a.tri, { port: relay.port }));
    const b = await provider('b');
    const feed = await consumer(options);
    const gate = deferred();
    async function* items() {
      yield 'one';
      await gate.promise;
      yield 'two';
    }
    const failure = failureOf(feed.upload(items()));
    await eventually(() => a.uploaded.length === 1);
    relay.close();
    expect(await failure).toMatchObject({ code: 'UNAVAILABLE', outcome: 'unknown' });
    gate.resolve();
    expect(b.uploaded).toEqual([]);
  },
);
