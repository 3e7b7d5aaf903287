import type { Extensions } from '../../extensions/src';

/** Each loads its code when it is first used. */
export const registryExtensions = {
  registries: {
    local(config, runtime) {
      const { LocalRegistry } = require('./local/local-registry') as typeof import('./local/local-registry');
      return new LocalRegistry(config, runtime.logger);
    },
  },
} satisfies Extensions;
