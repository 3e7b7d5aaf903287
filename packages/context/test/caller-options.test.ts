// merger, cache, stub and the hooks, between applications that talk over sockets.
import {
  Component,
  contract,
  method,
  Reference,
  RpcError,
  stream,
  withOptions,
  type ApplicationOptions,
  type CallContext,
  type ReferenceOptions,
} from 'beanwire';
import { join } from 'node:path';
import { z } from 'zod';
import { startApp, tempFolder, tempRegistry } from '../../../test-support/apps';
import { eventually, failureOf } from '../../../test-support/waiting';

const Page = z.object({ items: z.array(z.string()), title: z.string(), at: z.tuple([z.number(), z.number()]) });

abstract class Menu extends contract('test.Menu', {
  list: method([z.string()], z.array(z.string()).nullable()),
  set: method([], z.set(z.string())),
  map: method([], z.map(z.string(), z.string())),
  record: method([], z.record(z.string(), z.string())),
  page: method([], Page),
  name: method([], z.string()),
  touch: method([], z.void()),
  echo: method([z.unknown()], z.object({ value: z.unknown(), serial: z.number() })),
  header: method([], z.string()),
}) {}

/** `list` does what its argument says of this group: `a throws`, `a hangs` or `a null`. */
function menuOf(group: string) {
  const menu = {
    calls: 0,
    list(order: string) {
      menu.calls++;
      if (order.includes(`${group} throws`)) throw new Error(`${group} is closed`);
      if (order.includes(`${group} hangs`)) return new Promise<never>(() => undefined);
      return order.includes(`${group} null`) ? null : [group];
    },
    set: () => new Set([group, 'all']),
    map: () =>
      new Map([
        [group, group],
        ['last', group],
      ]),
    record: () => ({ [group]: group, last: group }),
    page: () => ({ items: [group], title: group, at: [1, 2] as [number, number] }),
    name: () => group,
    touch: () => void menu.calls++,
    echo: (value: unknown) => ({ value, serial: ++menu.calls }),
    header: (call: CallContext) => call.attachments.user ?? 'nobody',
  };
  return menu;
}

const quick = { application: { shutwait: 100 } };
const warningsOf = ({ logs }: { logs: string[] }) => logs.filter((line) => !line.startsWith('info')).join('\n');

async function pair(service: object = {}, options: ApplicationOptions = {}) {
  const menu = menuOf('a');
  const provider = await startApp({ ...quick, services: [{ contract: Menu, ref: menu, ...service }] });
  const url = `dubbo://127.0.0.1:${provider.port}`;
  const app = await startApp(options);
  return { menu, provider, app, url, refer: (more: ReferenceOptions) => app.refer(Menu, { url, ...more }) };
}

describe('merger', () => {
  async function groups(options: ApplicationOptions = {}) {
    const registry = tempRegistry();
    const menus = { b: menuOf('b'), a: menuOf('a') };
    const serve = (group: string, ref: object) =>
      startApp({ ...quick, registry, services: [{ contract: Menu, ref, group }] } as never);
    const providers = [await serve('b', menus.b), await serve('a', menus.a), await serve('a', menus.a)];
    const app = await startApp({ registry, ...options });
    const refer = async (more: ReferenceOptions) => {
      const menu = await app.refer(Menu, { group: '*', ...more });
      await eventually(() => app.references.at(-1)!.providers.filter(({ available }) => available).length === 3);
      return menu;
    };
    return { menus, providers, app, refer, serve };
  }

  test('true joins each kind of result, from one provider of each group', async () => {
    const { refer, menus, app } = await groups();
    const menu = await refer({ merger: true });
    expect(await menu.list('')).toEqual(['a', 'b']);
    expect(await menu.list('a null')).toEqual(['b']);
    expect([...(await menu.set())]).toEqual(['a', 'all', 'b']);
    expect(Object.fromEntries(await menu.map())).toEqual({ a: 'a', b: 'b', last: 'b' });
    expect(await menu.record()).toEqual({ a: 'a', b: 'b', last: 'b' });
    expect(await menu.page()).toEqual({ items: ['a', 'b'], title: 'b', at: [1, 2] });
    await menu.touch();
    expect([menus.a.calls, menus.b.calls]).toEqual([3, 3]);
    expect(warningsOf(app)).toBe('');
    expect(await menu.name()).toMatch(/^[ab]$/);
    expect(warningsOf(app)).toMatch(/test.Menu.name go to one group.*no list, set, map or object/);
    expect(await (await refer({ group: 'b,a', merger: 'list' })).list('')).toEqual(['b', 'a']);
  });

  test('a name, a method or a function merges, for one method or for all', async () => {
    const { refer, app } = await groups({ extensions: { mergers: { joined: (names: string[]) => names.join('+') } } });
    const methods = {
      name: { merger: 'joined' },
      list: { merger: '.concat' },
      set: { merger: false },
      map: { merger: '.putAll' },
      page: { merger: 'javaOnly' },
      header: { merger: () => Promise.reject(new Error('no')) },
    };
    const menu = await refer({ merger: (all: object[]) => all[1], methods });
    expect([await menu.name(), await menu.list(''), await menu.record()]).toEqual([
      'a+b',
      ['a', 'b'],
      { b: 'b', last: 'b' },
    ]);
    expect([(await menu.set()).size, (await menu.map()).size, (await menu.page()).items.length]).toEqual([2, 3, 1]);
    expect(warningsOf(app)).toContain('"javaOnly" is not among the mergers');
    expect(await failureOf(menu.header())).toMatchObject({ code: 'INTERNAL', outcome: 'ran' });
  });

  test('a group that throws or has gone is left out, and one that times out fails the call', async () => {
    const { refer, app, providers, serve } = await groups();
    const menu = await refer({ merger: true, cache: true });
    expect(await menu.list('a throws')).toEqual(['b']);
    expect(warningsOf(app)).toMatch(/lacks the group "a".*a is closed/);
    expect((await failureOf(menu.list('a throws, b throws'))).message).toContain('a is closed');
    const late = await failureOf(withOptions(menu, { timeout: 300 }).list('b hangs'));
    expect(late).toMatchObject({ code: 'TIMEOUT', message: expect.stringContaining('the group "b"') });
    const mocked = await refer({ merger: true, mock: 'return ["mock"]', timeout: 300 });
    expect(await mocked.list('b hangs')).toEqual(['mock']);
    await providers[0].close();
    await serve('c', menuOf('c'));
    await eventually(async () => expect(await menu.list('')).toEqual(['a', 'c']));
  });
});

describe('cache', () => {
  test.each(['reference', 'service'])('on a %s, it tells arguments apart and keeps results to itself', async (side) => {
    const { refer, menu } = await pair(side === 'service' ? { cache: true } : {});
    const cached = await refer(side === 'reference' ? { cache: 'lru' } : {});
    const values = [
      1,
      '1',
      1n,
      [1],
      ['1'],
      [[1]],
      { 1: 1 },
      new Map([['1', 1]]),
      new Set([1]),
      new Date(1),
      Buffer.from('1'),
      null,
      'null',
      ['a', 'b'],
      ['a,b'],
      'x'.repeat(5000),
      `${'x'.repeat(4999)}y`,
    ];
    for (let round = 0; round < 2; round++)
      for (const [at, value] of values.entries()) expect((await cached.echo(value)).serial).toBe(at + 1);
    for (let round = 0; round < 3; round++) expect((await cached.list(''))!.push('changed')).toBe(2);
    menu.calls = 0;
    for (let round = 0; round < 2; round++) await Promise.all([cached.touch(), failureOf(cached.list('a throws'))]);
    expect(menu.calls).toBe(4);
  });

  test('a provider keeps its own copy, behind its filters', async () => {
    const items = ['first'];
    const guard = {
      provider: (next: any) => (call: any) =>
        call.attachments.user ? next(call) : Promise.reject(new RpcError('FORBIDDEN', 'who?')),
    };
    const services = [
      {
        contract: Menu,
        ref: { ...menuOf('a'), list: () => items },
        filter: 'guard',
        methods: { list: { cache: true } },
      },
    ];
    const provider = await startApp({ services, extensions: { filters: { guard } } });
    const menu = await (await startApp({})).refer(Menu, { url: `dubbo://127.0.0.1:${provider.port}` });
    const known = withOptions(menu, { attachments: { user: 'ada' } });
    await known.list('');
    items.push('later');
    expect(await known.list('')).toEqual(['first']);
    expect((await failureOf(menu.list(''))).code).toBe('FORBIDDEN');
  });

  test.each([
    ['lru', 'aaabcdea', 6],
    ['lfu', 'aaabcdea', 5],
    ['threadlocal', 'abcdaea', 5],
  ])('%s holds cache.size results', async (cache, keys, expected) => {
    const { refer, menu } = await pair();
    const cached = await refer({ cache, parameters: { 'cache.size': 4 } });
    for (const key of keys) await cached.list(key);
    expect(menu.calls).toBe(expected);
  });

  test.each([
    ['expiring', { 'cache.seconds': 1 }],
    ['jcache', { 'cache.write.expire': 1000 }],
  ])('%s forgets a result in time, however often it is used', async (cache, parameters) => {
    const cached = await (await pair()).refer({ cache, parameters });
    expect([(await cached.echo(1)).serial, (await cached.echo(1)).serial]).toEqual([1, 1]);
    await eventually(async () => (await cached.echo(1)).serial === 2);
  });

  test("it keeps neither a mock's answer nor a value that hides its state", async () => {
    class Secret {
      #text: string;
      constructor(text: string) {
        this.#text = text;
      }
      toJSON() {
        return this.#text;
      }
    }
    const { refer, menu, app } = await pair();
    const cached = await refer({ cache: true, mock: 'return ["mock"]' });
    for (const text of 'xy') expect((await cached.echo(new Secret(text))).value).toBe(text);
    expect(warningsOf(app)).toMatch(/not cached for an argument.*Secret/);
    const { list } = menu;
    menu.list = () => new Promise<never>(() => undefined);
    expect(await withOptions(cached, { timeout: 50 }).list('')).toEqual(['mock']);
    menu.list = list;
    expect(await cached.list('')).toEqual(['a']);
  });
});

class MenuStub {
  #calls = 0;
  constructor(private readonly remote: Menu) {}
  name = async () => `${await this.remote.name()} ${++this.#calls}`;
  async header() {
    await this.remote.touch();
    return this.remote.header();
  }
}

describe('stub', () => {
  test.each([MenuStub, true, 'mine'])('%p wraps the reference, and withOptions reaches past it', async (stub) => {
    const { refer } = await pair({}, { extensions: { stubs: { mine: MenuStub, 'test.MenuStub': MenuStub } } });
    const menu = await refer({ stub });
    const as = (user: string) => withOptions(menu, { attachments: { user } });
    expect([await menu.name(), await as('ada').name(), await menu.list('')]).toEqual(['a 1', 'a 2', ['a']]);
    expect(await Promise.all([as('ada').header(), menu.header(), as('bo').header()])).toEqual(['ada', 'nobody', 'bo']);
  });

  test('references with different classes are not shared, and a class that fails is left out', async () => {
    const { refer, app } = await pair();
    expect(await (await refer({ stub: MenuStub })).name()).toBe('a 1');
    class Broken {
      constructor() {
        throw new Error('no');
      }
    }
    expect(await (await refer({ stub: Broken })).name()).toBe('a');
    expect(warningsOf(app)).toMatch(/stub of test.Menu cannot be made.*no/);
  });

  test.each([(remote: object) => remote, { name: () => 'mine' }])('%p is no class, and is left out', async (stub) => {
    const { refer, app } = await pair();
    expect(await (await refer({ stub })).name()).toBe('a');
    expect(warningsOf(app)).toMatch(/"stub" has no effect: it must be a class/);
  });
});

describe('hooks', () => {
  test('a decorated reference names methods of a bean', async () => {
    const { url } = await pair();
    const events: unknown[][] = [];
    @Component({ id: 'audit' })
    class Audit {
      before = (...all: unknown[]) => events.push(['before', ...all]);
      after = (...all: unknown[]) => events.push(['after', ...all]);
      failed = (error: Error, order: string) => events.push([error.message.includes('a is closed'), order]);
    }
    @Component()
    class Waiter {
      @Reference(Menu, {
        url,
        stub: MenuStub,
        methods: [{ name: 'list', oninvoke: 'audit.before', onreturn: 'audit.after', onthrow: 'audit.failed' }],
      })
      menu!: Menu;
    }
    const { menu } = (await startApp({ components: [Waiter, Audit] })).get(Waiter);
    await menu.list('x');
    await failureOf(menu.list('a throws'));
    expect(await menu.name()).toBe('a 1');
    expect(events).toEqual([
      ['before', 'x'],
      ['after', ['a'], 'x'],
      ['before', 'a throws'],
      [true, 'a throws'],
    ]);
  });

  test('one that throws or rejects is logged, and the call goes on', async () => {
    const throws = () => {
      throw new Error('thrown');
    };
    const rejects = () => Promise.reject(new Error('rejected'));
    const { refer, app, provider } = await pair({ onconnect: throws });
    const menu = await refer({
      onconnect: rejects,
      methods: { name: { oninvoke: throws, onreturn: rejects, onthrow: rejects } },
    });
    expect(await menu.name()).toBe('a');
    await eventually(() =>
      expect(
        warningsOf(app)
          .match(/on\w+(?= of)/g)!
          .sort(),
      ).toEqual(['onconnect', 'oninvoke', 'onreturn', 'onthrow', 'onthrow']),
    );
    expect(warningsOf(provider)).toContain('onconnect of test.Menu failed: thrown');
  });

  test.each(['dubbo', 'tri'])('both sides hear of each %s connection', async (name) => {
    const heard: string[] = [];
    const hear = (event: string) => (peer: { remoteAddress: string }) => heard.push(`${event} ${peer.remoteAddress}`);
    const ref = { ...menuOf('a'), came: hear('came'), went: hear('went') };
    const provider = await startApp({
      protocol: { name, port: -1 },
      services: [{ contract: Menu, ref, onconnect: 'came', ondisconnect: 'went' }],
    });
    const address = `127.0.0.1:${provider.port}`;
    const menu = await (
      await startApp({})
    ).refer(Menu, { url: `${name}://${address}`, lazy: true, onconnect: hear('up'), ondisconnect: hear('down') });
    expect(heard).toEqual([]);
    await menu.name();
    expect(heard).toEqual([expect.stringMatching(/^came 127.0.0.1:\d+$/), `up ${address}`]);
    await provider.close();
    await eventually(() =>
      expect(heard.slice(2).sort()).toEqual([`down ${address}`, heard[0].replace('came', 'went')]),
    );
  });

  test('a stream returns at its end, and a stub may wrap it', async () => {
    abstract class Feed extends contract('test.Feed', { read: method([], stream(z.string())) }) {}
    const ref = {
      async *read(call: CallContext) {
        yield call.attachments.user;
      },
    };
    class FeedStub {
      constructor(private readonly remote: Feed) {}
      async *read() {
        yield 'first';
        yield* this.remote.read();
      }
    }
    const { port } = await startApp({ protocol: { name: 'tri', port: -1 }, services: [{ contract: Feed, ref }] });
    const seen: string[] = [];
    const methods = { read: { onreturn: () => seen.push('end') } };
    const feed = await (await startApp({})).refer(Feed, { url: `tri://127.0.0.1:${port}`, stub: FeedStub, methods });
    for await (const item of withOptions(feed, { attachments: { user: 'ada' } }).read()) seen.push(item);
    expect(seen).toEqual(['first', 'ada', 'end']);
  });
});

describe('from XML', () => {
  const xml = (body: string) =>
    join(
      tempFolder({
        'app.xml': `<beans xmlns="http://www.springframework.org/schema/beans" xmlns:dubbo="http://dubbo.apache.org/schema/dubbo"><dubbo:registry address="N/A"/>\n${body}</beans>`,
      }),
      'app.xml',
    );

  test("Java's names find a scanned stub, its methods and a bean", async () => {
    const { url, menu } = await pair();
    const scan = tempFolder({
      'code.js': `exports.MenuStub = class MenuStub { constructor(remote) { this.remote = remote; } opened() { this.state = 'open'; } async name() { return this.state + await this.remote.name(); } };
        exports.Notify = class Notify { seen = []; onReturn(result, order) { this.seen.push([result, order]); } };`,
    });
    const app = await startApp({
      scan,
      components: [Menu],
      xml: xml(`<bean id="notify" class="org.example.Notify"/>
        <dubbo:reference id="menu" interface="test.Menu" url="${url}" stub="org.example.MenuStub" onconnect="opened">
          <dubbo:method name="list" cache="true" onreturn="notify.onReturn"/>
        </dubbo:reference>`),
    });
    const stubbed = app.get('menu') as Menu;
    expect([await stubbed.name(), await stubbed.list('x'), await stubbed.list('x'), menu.calls]).toEqual([
      'opena',
      ['a'],
      ['a'],
      1,
    ]);
    expect((app.get('notify') as any).seen).toEqual([
      [['a'], 'x'],
      [['a'], 'x'],
    ]);
    expect(warningsOf(app)).toBe('');
  });

  test('what only Java has draws a warning with its line, and the application starts', async () => {
    const { url } = await pair({ stub: 'org.example.Gone', merger: true, onconnect: 'gone' });
    const app = await startApp({
      components: [Menu],
      xml: xml(`<dubbo:reference id="menu" interface="test.Menu" url="${url}" stub="org.example.Gone" cache="redis" ondisconnect="gone">
        <dubbo:method name="name" oninvoke="nobody.listens" onthrow="menu.constructor"/></dubbo:reference>
        <dubbo:protocol name="dubbo" port="-1" ext-protocol="thrift"/>`),
    });
    expect(await (app.get('menu') as Menu).name()).toBe('a');
    for (const option of ['stub', 'redis', 'ondisconnect', 'oninvoke', 'onthrow', 'thrift'])
      expect(warningsOf(app)).toMatch(new RegExp(`app.xml:\\d.*"${option}" has no effect`));
  });
});

test('neither a provider nor a config center chooses what runs in a consumer', async () => {
  const { url, menu } = await pair();
  const file = 'dubbo.consumer.stub=mine';
  const center = {
    get: async () => file,
    watch: async (_key: string, listener: any) => (listener(undefined), async () => undefined),
    close: async () => undefined,
  };
  const app = await startApp({
    configCenter: { address: 'own://here' },
    extensions: { stubs: { mine: MenuStub }, configCenters: { own: () => center as never } },
  });
  const plain = await app.refer(Menu, { url: `${url}?stub=mine&cache=lru&list.cache=lru&onconnect=opened` });
  expect([await plain.name(), await plain.list(''), await plain.list(''), menu.calls]).toEqual(['a', ['a'], ['a'], 2]);
  expect(warningsOf(app)).toContain('a config center cannot name code');
});
