import { clusterExtensions } from '#cluster/extensions';
import { contextExtensions } from '#context/extensions';
import { ExtensionTable, type Extensions } from '#extensions';
import { observabilityExtensions } from '#observability/extensions';
import { tripleExtensions } from '#protocol-triple/extensions';
import { registryExtensions } from '#registry/extensions';
import { msgpack } from '#serialization';

const dubboExtensions = {
  protocols: {
    dubbo(runtime) {
      const { DubboProtocol } = require('#protocol-dubbo') as typeof import('#protocol-dubbo');
      return new DubboProtocol(runtime);
    },
  },
  // A frame's id is looked for in this order, so Hessian stays unloaded between beanwire peers.
  serializations: {
    msgpack: () => msgpack,
    hessian2: () => (require('#serialization/hessian') as typeof import('#serialization/hessian')).hessian2,
  },
} satisfies Extensions;

/** The built-in extensions come in by the same door as a user's, who may replace any of them by name. */
export function createExtensionTable(...added: readonly Extensions[]): ExtensionTable {
  return new ExtensionTable(
    dubboExtensions,
    tripleExtensions,
    registryExtensions,
    clusterExtensions,
    contextExtensions,
    observabilityExtensions,
    ...added,
  );
}
