// A provider whose methods take time. Its arguments are the protocol, and "false" to turn shedding off.
const { setTimeout: sleep } = require('node:timers/promises');
const { bootstrap, contract, method } = require('beanwire');
const { z } = require('zod');

const Costly = contract('test.Costly', {
  work: method([z.string(), z.int32()], z.void()),
  workLater: method([z.string(), z.int32()], z.void()),
  note: method([z.string(), z.int32()], z.void(), { oneway: true }),
  query: method([z.int32()], z.void()),
  gather: method([z.int32()], z.void()),
  started: method([], z.array(z.string())),
});

function implementation() {
  const [started, waiters, gathered] = [[], [], []];
  let free = 2;
  /** It holds the event loop without using the processor, so that a busy machine does not change its speed. */
  const work = (name, milliseconds) => {
    started.push(name);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
  };
  return {
    work,
    note: work,
    async workLater(name, milliseconds) {
      await null;
      work(name, milliseconds);
    },
    async query(milliseconds) {
      if (free > 0) free--;
      else await new Promise((resolve) => waiters.push(resolve));
      await sleep(milliseconds);
      if (waiters.length > 0) waiters.shift()();
      else free++;
    },
    gather: (parties) =>
      new Promise((resolve) => gathered.push(resolve) === parties && gathered.splice(0).forEach((each) => each())),
    started: () => started,
  };
}

if (require.main === module) {
  const [name, shedding] = process.argv.slice(2);
  bootstrap({
    argv: [],
    registry: { address: 'N/A' },
    protocol: { name, port: -1, shedding: shedding !== 'false' },
    services: [{ contract: Costly, ref: implementation() }],
  }).then((app) => console.log(`port ${app.services[0].records[0].port}`));
}

module.exports = { Costly };
