// Our Hessian 2 codec against hessian.js: each encodes and decodes a page of 50 Java objects with 6 fields.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const CLASS = 'org.example.Item';

const page = Array.from({ length: 50 }, (_, index) => ({
  id: 1000 + index,
  name: `Item number ${index}`,
  email: `owner${index}@example.org`,
  price: index * 1.37 + 0.99,
  active: index % 3 !== 0,
  createdAt: 1_700_000_000_000 + index,
}));

function ours() {
  const { hessian2 } = require('../../dist/serialization/src/hessian');
  const { java } = require('../../dist/serialization/src/java');
  const schema = java.list(
    java.object(CLASS, {
      id: java.int(),
      name: java.string(),
      email: java.string(),
      price: java.double(),
      active: java.boolean(),
      createdAt: java.safeLong(),
    }),
  );
  return {
    encode() {
      const writer = hessian2.writer();
      writer.write(page, schema);
      return writer.finish();
    },
    decode: (bytes) => hessian2.reader(bytes, 0, bytes.length).read(schema),
  };
}

function theirs() {
  const hessian = require('hessian.js');
  // Its callers must wrap values in their Java types. That is done once, outside the timing.
  const wrapped = page.map((item) => ({
    $class: CLASS,
    $: { ...item, price: { $class: 'double', $: item.price }, createdAt: { $class: 'long', $: item.createdAt } },
  }));
  return { encode: () => hessian.encode(wrapped, '2.0'), decode: (bytes) => hessian.decode(bytes, '2.0') };
}

function microsecondsPerPage({ encode, decode }, milliseconds) {
  const start = performance.now();
  let pages = 0;
  let last;
  do {
    for (let index = 0; index < 10; index++) last = decode(encode());
    pages += 10;
  } while (performance.now() - start < milliseconds);
  const elapsed = performance.now() - start;
  assert.deepEqual(last, page);
  return (elapsed * 1000) / pages;
}

const median = (values) => values.toSorted((one, other) => one - other)[values.length >> 1];

export default async function ({ quick }) {
  const codecs = [ours(), theirs()];
  for (const writer of codecs) for (const reader of codecs) assert.deepEqual(reader.decode(writer.encode()), page);
  const [rounds, milliseconds] = quick ? [5, 100] : [11, 400];
  for (const codec of codecs) microsecondsPerPage(codec, 3 * milliseconds);
  const samples = Array.from({ length: rounds }, () => codecs.map((codec) => microsecondsPerPage(codec, milliseconds)));
  const [own, peer] = codecs.map((_, index) => median(samples.map((round) => round[index])));
  return [
    {
      name: 'Hessian codec on the page workload, times as fast as hessian.js',
      value: peer / own,
      target: 3,
      detail: `${own.toFixed(1)} µs against ${peer.toFixed(1)} µs to encode and decode a page`,
    },
  ];
}
