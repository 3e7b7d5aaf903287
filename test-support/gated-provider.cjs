// A provider whose calls wait until anything comes on standard input. It then writes a file, for a test that is blocked.
const { writeFileSync } = require('node:fs');
const { once } = require('node:events');
const { bootstrap, contract, method } = require('beanwire');
const { z } = require('zod');

const [name, answered] = process.argv.slice(2);
const opened = once(process.stdin, 'data');
let waiting = 0;

async function pass() {
  console.log(`waiting ${++waiting}`);
  await opened;
  return 'x'.repeat(5000);
}

opened.then(() => setTimeout(() => writeFileSync(answered, ''), 100));
bootstrap({
  argv: [],
  registry: { address: 'N/A' },
  protocol: { name, port: -1 },
  services: [{ contract: contract('test.Gate', { pass: method([], z.string()) }), ref: { pass } }],
}).then((app) => console.log(`port ${app.services[0].records[0].port}`));
