import type { Options, ResolvedConfig } from '#config';

type Chooser = Pick<Options<'service'>, 'monitor' | 'module'>;

/** The address of the monitor for a service or reference; `registry` if a registry lists it; undefined for none. */
export function monitorOf({ monitor, modules, application }: ResolvedConfig, own: Chooser): string | undefined {
  const module = modules.find(({ options }) =>
    own.module === undefined ? options.default !== false : options.id === own.module,
  );
  const chosen = own.monitor ?? module?.options.monitor ?? application.options.monitor;
  if (chosen !== undefined && /^(false|n\/a|)$/i.test(chosen)) return undefined;
  if (chosen !== undefined && chosen !== 'true' && chosen !== monitor?.options.id) return chosen;
  if (!monitor) return chosen && 'registry';
  const { address, protocol } = monitor.options;
  if ((chosen === undefined && monitor.options.default === false) || address?.toUpperCase() === 'N/A') return undefined;
  return address === undefined || protocol?.endsWith('registry') ? 'registry' : address;
}
