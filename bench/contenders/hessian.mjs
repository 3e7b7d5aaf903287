// beanwire as it speaks with Java: a POJO over Hessian, at a direct url. Validation and timeouts are on.
import { createRequire } from 'node:module';

const require = createRequire(new URL('../../package.json', import.meta.url));
const { bootstrap, contract, java, method } = require('beanwire');

const Small = java.object('org.example.bench.Small', { id: java.int(), name: java.string(), active: java.boolean() });
const Echo = contract('org.example.bench.Echo', { small: method([Small], Small) });
const common = { registry: { address: 'N/A' }, logger: { info() {}, warn: console.warn, error: console.error } };

export async function serve() {
  const services = [{ contract: Echo, ref: { small: async (value) => value } }];
  return (await bootstrap({ ...common, protocol: { port: -1 }, services })).services[0].records[0].port;
}

export async function connect(port) {
  const settings = { url: `dubbo://127.0.0.1:${port}`, serialization: 'hessian2', timeout: 30_000 };
  return (await bootstrap(common)).refer(Echo, settings);
}
