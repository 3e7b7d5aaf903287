// Our Hessian 2 codec against hessian.js: each encodes and decodes a page of 50 Java objects with 6 fields.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { interleave, listFigures } from '../lib/rounds.mjs';
import { WORKLOADS } from '../lib/workloads.mjs';

const require = createRequire(import.meta.url);
const [PAGE, ITEM] = ['org.example.Page', 'org.example.Item'];
const { make, count } = WORKLOADS.page;
const pages = Array.from({ length: count }, (_, index) => make(index));

function ours() {
  const { hessian2 } = require('../../dist/serialization/src/hessian');
  const { java } = require('../../dist/serialization/src/java');
  const item = java.object(ITEM, {
    id: java.int(),
    name: java.string(),
    active: java.boolean(),
    email: java.string(),
    score: java.double(),
    visits: java.int(),
  });
  const schema = java.object(PAGE, { items: java.list(item) });
  return {
    encode(index) {
      const writer = hessian2.writer();
      writer.write(pages[index], schema);
      return writer.finish();
    },
    decode: (bytes) => hessian2.reader(bytes, 0, bytes.length).read(schema),
  };
}

function theirs() {
  const hessian = require('hessian.js');
  // Its callers must wrap objects in their Java classes. That is done once, outside the timing.
  const wrapped = pages.map(({ items }) => ({ $class: PAGE, $: { items: items.map(($) => ({ $class: ITEM, $ })) } }));
  return { encode: (index) => hessian.encode(wrapped[index], '2.0'), decode: (bytes) => hessian.decode(bytes, '2.0') };
}

/** Counts CPU time, the garbage collector's threads included, which other processes disturb less than the clock. */
function microsecondsPerPage({ encode, decode }, milliseconds) {
  const start = performance.now();
  const before = process.cpuUsage();
  let done = 0;
  let last;
  while (performance.now() - start < milliseconds) last = decode(encode(done++ % count));
  const { user, system } = process.cpuUsage(before);
  assert.deepEqual(last, make((done - 1) % count));
  return (user + system) / done;
}

export default async function ({ quick }) {
  const [own, peer] = [ours(), theirs()];
  for (let index = 0; index < count; index++) {
    assert.deepEqual(own.decode(peer.encode(index)), make(index));
    assert.deepEqual(peer.decode(own.encode(index)), make(index));
  }
  const [rounds, milliseconds] = quick ? [5, 100] : [11, 400];
  for (const codec of [own, peer]) microsecondsPerPage(codec, 3 * milliseconds);
  const times = await interleave(
    {
      beanwire: () => microsecondsPerPage(own, milliseconds),
      'hessian.js': () => microsecondsPerPage(peer, milliseconds),
    },
    rounds,
  );
  return [
    {
      name: 'Hessian codec on a page, times as fast as hessian.js',
      value: times['hessian.js'] / times.beanwire,
      target: 3,
      detail: listFigures(times, 'µs of CPU to encode and decode'),
    },
  ];
}
