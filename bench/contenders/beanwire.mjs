// Default settings throughout: validation, timeouts, the registry and the cluster are all on.
import { createRequire } from 'node:module';

const require = createRequire(new URL('../../package.json', import.meta.url));
const { bootstrap, contract, EnableRpc, method, Reference, Service } = require('beanwire');
const { z } = require('zod');

const Small = z.object({ id: z.int32(), name: z.string(), active: z.boolean() });
const Page = z.object({ items: z.array(Small.extend({ email: z.string(), score: z.number(), visits: z.int32() })) });
const Bytes = z.instanceof(Uint8Array);

class Echo extends contract('bench.Echo', {
  small: method([Small], Small),
  page: method([Page], Page),
  binary: method([Bytes], Bytes),
}) {}

const logger = { info() {}, warn: console.warn, error: console.error };

/** Plain JavaScript has no decorator syntax, so the decorators are called as a compiler would call them. */
export async function serve({ folder, protocol = 'dubbo', application, service }) {
  class EchoService {
    async small(value) {
      return value;
    }
    async page(value) {
      return value;
    }
    async binary(value) {
      return value;
    }
  }
  class Provider {}
  Service(Echo, service)(EchoService);
  EnableRpc({
    components: [EchoService],
    logger,
    registry: { address: `local://${folder}` },
    protocol: { name: protocol, port: -1 },
    ...application,
  })(Provider);
  return (await bootstrap(Provider)).services[0].records[0].port;
}

export async function connect(port, { folder, protocol = 'dubbo', application, reference, direct }) {
  class Consumer {}
  Reference(Echo, { ...reference, ...(direct && { url: `${protocol}://127.0.0.1:${port}` }) })(
    Consumer.prototype,
    'echo',
  );
  EnableRpc({ components: [], logger, registry: { address: `local://${folder}` }, ...application })(Consumer);
  return (await bootstrap(Consumer)).get(Consumer).echo;
}
