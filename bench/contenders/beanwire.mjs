// Default settings throughout: validation, timeouts, the registry and the cluster are all on.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { root } from '../../scripts/shell.mjs';
import { costlyEcho } from '../lib/costs.mjs';

export { callsStarted } from '../lib/costs.mjs';

/** `checkout` is the folder of the build to measure. */
function load({ checkout = root }) {
  const require = createRequire(join(checkout, 'package.json'));
  const beanwire = require('beanwire');
  const { contract, method } = beanwire;
  const { z } = require('zod');

  const Small = z.object({ id: z.int32(), name: z.string(), active: z.boolean() });
  const Page = z.object({ items: z.array(Small.extend({ email: z.string(), score: z.number(), visits: z.int32() })) });
  const Bytes = z.instanceof(Uint8Array);

  class Echo extends contract('bench.Echo', {
    small: method([Small], Small),
    page: method([Page], Page),
    binary: method([Bytes], Bytes),
  }) {}

  return { ...beanwire, Echo };
}

/** The provider's half refuses a call without the attachment, so a run shows that both halves worked. */
const tenant = {
  always: true,
  consumer: (next) => (call) => {
    call.attachments.tenant = 'acme';
    return next(call);
  },
  provider: (next) => (call) =>
    call.attachments.tenant === 'acme' ? next(call) : Promise.reject(new Error('The call names no tenant.')),
};

function applicationOptions({ folder, application, filtered, quiet }) {
  return {
    logger: { info() {}, warn: quiet ? () => {} : console.warn, error: console.error },
    registry: { address: `local://${folder}` },
    ...(filtered && { extensions: { filters: { tenant } } }),
    ...application,
  };
}

/** Plain JavaScript has no decorator syntax, so the decorators are called as a compiler would call them. */
export async function serve(options) {
  const { protocol = 'dubbo', service, cost } = options;
  const { bootstrap, Echo, EnableRpc, Service } = load(options);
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
  if (cost) EchoService.prototype.small = costlyEcho(cost);
  class Provider {}
  Service(Echo, service)(EchoService);
  EnableRpc({
    components: [EchoService],
    protocol: { name: protocol, port: -1 },
    ...applicationOptions(options),
  })(Provider);
  return (await bootstrap(Provider)).services[0].records[0].port;
}

export async function connect(port, options) {
  const { protocol = 'dubbo', reference, direct } = options;
  const { bootstrap, Echo, EnableRpc, Reference } = load(options);
  class Consumer {}
  Reference(Echo, { ...reference, ...(direct && { url: `${protocol}://127.0.0.1:${port}` }) })(
    Consumer.prototype,
    'echo',
  );
  EnableRpc({ components: [], ...applicationOptions(options) })(Consumer);
  return (await bootstrap(Consumer)).get(Consumer).echo;
}
