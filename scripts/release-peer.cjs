// Usage: node release-peer.cjs serve|call BUILD REGISTRY_FOLDER
// One side of the check of releases, on the beanwire in the folder BUILD.
const assert = require('node:assert/strict');
const { createRequire } = require('node:module');
const { join } = require('node:path');

const [role, build, folder] = process.argv.slice(2);
const load = createRequire(join(build, 'package.json'));
const { bootstrap, callback, contract, method, stream, withOptions } = load('beanwire');
const { z } = load('zod');

const ROUTES = [
  { protocol: 'dubbo' },
  { protocol: 'dubbo', serialization: 'hessian2' },
  { protocol: 'tri' },
  { protocol: 'tri', serialization: 'hessian2' },
  { protocol: 'rest' },
];
const KEY = { group: 'shop', version: '2.0.0-b7' };

class SoldOut extends Error {}
const Row = z.object({ id: z.int32(), name: z.string(), note: z.string().optional() });
const Rich = z.object({
  at: z.date(),
  total: z.bigint(),
  state: z.enum(['NEW', 'PAID']),
  bytes: z.instanceof(Uint8Array),
  counts: z.map(z.string(), z.int32()),
});
const Shop = contract('release.Shop', {
  rows: method([z.array(Row)], z.array(Row)),
  rich: method([Rich], Rich),
  tenant: method([], z.string()),
  order: method([z.string()], z.void(), { errors: { 'release.SoldOut': SoldOut } }),
  note: method([z.string()], z.void(), { oneway: true }),
  noted: method([z.string()], z.boolean()),
});
const Feed = contract('release.Feed', { count: method([z.int32()], stream(z.int32())) });
const Adder = contract('release.Adder', { sum: method([stream(z.int32())], z.int32()) });
const Listener = contract('release.Listener', { hear: method([z.string()], z.string()) });
const Caller = contract('release.Caller', { ring: method([callback(Listener)], z.string()) });

const common = { registry: { address: `local://${folder}` }, logger: { info() {}, warn() {}, error() {} } };

async function* count(end) {
  for (let n = 0; n < end; n++) yield n;
}

async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

async function serve() {
  const notes = new Set();
  const shop = {
    rows: (rows) => rows,
    rich: (value) => value,
    tenant(call) {
      call.replyAttachments.seen = 'yes';
      return call.attachments.tenant;
    },
    order(item) {
      throw item === 'tea' ? new SoldOut('no tea') : new RangeError('no such item');
    },
    note: (text) => void notes.add(text),
    noted: (text) => notes.has(text),
  };
  const sum = async (items) => (await collect(items)).reduce((total, item) => total + item, 0);
  await bootstrap({
    ...common,
    protocols: ['dubbo', 'tri', 'rest'].map((name) => ({ id: name, name, port: -1 })),
    services: [
      { contract: Shop, ref: shop, ...KEY, token: true },
      { contract: Feed, ref: { count }, protocol: 'tri,rest' },
      { contract: Adder, ref: { sum }, protocol: 'tri' },
      { contract: Caller, ref: { ring: (listener) => listener.hear('ring') }, protocol: 'dubbo' },
    ],
  });
  console.log('ready');
}

async function callShop(shop, label) {
  // From the second call on, dubbo may pack it and tri may reuse its stream.
  for (const length of [1, 2, 3, 5000]) {
    const rows = Array.from({ length }, (_, id) => ({ id, name: `茶 ${id}`, ...(id % 2 && { note: 'odd' }) }));
    assert.deepEqual(await shop.rows(rows), rows);
  }
  const rich = { at: new Date(1e12), total: 2n ** 60n, state: 'PAID', counts: new Map([['a', 1]]) };
  const { bytes, ...rest } = await shop.rich({ ...rich, bytes: Buffer.from([1, 2]) });
  assert.deepEqual([rest, [...bytes]], [rich, [1, 2]]);

  let seen;
  const options = { attachments: { tenant: 't1' }, onReplyAttachments: (reply) => (seen = reply.seen) };
  assert.deepEqual([await withOptions(shop, options).tenant(), seen], ['t1', 'yes']);

  await assert.rejects(shop.order('tea'), (error) => error instanceof SoldOut && error.message === 'no tea');
  await assert.rejects(shop.order('tin'), { code: 'REMOTE_ERROR', message: /no such item/ });
  await assert.rejects(shop.order(7), { code: 'INVALID_ARGUMENT', outcome: 'not-run' });

  await shop.note(label);
  for (let tries = 0; !(await shop.noted(label)); tries++) assert.ok(tries < 1000, 'the one-way call never ran');
}

async function call() {
  const app = await bootstrap({ ...common, consumer: { timeout: 20_000 } });
  for (const route of ROUTES) {
    const label = Object.values(route).join(' with ');
    console.log(`  ${label}`);
    await callShop(await app.refer(Shop, { ...route, ...KEY }), label);
    if (route.protocol === 'dubbo') {
      assert.equal(await (await app.refer(Caller, route)).ring({ hear: (text) => `${text}!` }), 'ring!');
    } else {
      assert.deepEqual(await collect((await app.refer(Feed, route)).count(3)), [0, 1, 2]);
    }
    if (route.protocol === 'tri') assert.equal(await (await app.refer(Adder, route)).sum(count(4)), 6);
  }
  await app.close();
}

void { serve, call }[role]();
