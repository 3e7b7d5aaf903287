import { clusterExtensions } from '../../cluster/src/extensions';
import { ExtensionTable, type Extensions } from '../../extensions/src';
import { observabilityExtensions } from '../../observability/src/extensions';
import { tripleExtensions } from '../../protocol-triple/src/extensions';
import { registryExtensions } from '../../registry/src/extensions';
import { msgpack } from '../../serialization/src';

const dubboExtensions = {
  protocols: {
    dubbo(runtime) {
      const { DubboProtocol } = require('../../protocol-dubbo/src') as typeof import('../../protocol-dubbo/src');
      return new DubboProtocol(runtime);
    },
  },
  // A frame's id is looked for in this order, so Hessian stays unloaded between beanwire peers.
  serializations: {
    msgpack: () => msgpack,
    hessian2: () =>
      (require('../../serialization/src/hessian') as typeof import('../../serialization/src/hessian')).hessian2,
  },
} satisfies Extensions;

/** The built-in extensions come in by the same door as a user's, who may replace any of them by name. */
export function createExtensionTable(...added: readonly Extensions[]): ExtensionTable {
  return new ExtensionTable(
    dubboExtensions,
    tripleExtensions,
    registryExtensions,
    clusterExtensions,
    observabilityExtensions,
    ...added,
  );
}
