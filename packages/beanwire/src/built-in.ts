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

/** A user's own `nacos` registry may speak to a server that ours cannot, so our other stores must not dial its address. */
function withoutNacos(extensions: typeof registryExtensions): Extensions {
  const others = <T>(named: Record<string, T>): Record<string, T> =>
    Object.fromEntries(Object.entries(named).filter(([scheme]) => scheme !== 'nacos'));
  const { configCenters, metadataReports } = extensions;
  return { ...extensions, configCenters: others(configCenters), metadataReports: others(metadataReports) };
}

/** The built-in extensions come in by the same door as a user's, who may replace any of them by name. */
export function createExtensionTable(...added: readonly Extensions[]): ExtensionTable {
  return new ExtensionTable(
    dubboExtensions,
    tripleExtensions,
    added.some(({ registries }) => registries?.nacos) ? withoutNacos(registryExtensions) : registryExtensions,
    clusterExtensions,
    contextExtensions,
    observabilityExtensions,
    ...added,
  );
}
