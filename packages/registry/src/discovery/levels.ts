import type { ApplicationElement, RegistryElement } from '#config';
import type { ServiceRecord } from '#extensions';

/** Which of Dubbo's two ways of discovery are in use. */
export interface Levels {
  readonly interface: boolean;
  readonly application: boolean;
}

/** The default is both, since one application-level address hides all interface-level ones from a Java consumer. */
export function levelsToRegister({ options }: RegistryElement, application: ApplicationElement): Levels {
  const byType = options.registryType === 'service' ? 'instance' : options.registryType;
  const mode = options.registerMode ?? application.options.registerMode ?? byType;
  return { interface: mode !== 'instance', application: mode !== 'interface' };
}

export function levelsToFollow(
  { options }: RegistryElement,
  application: ApplicationElement,
  consumer: ServiceRecord,
): Levels {
  const byType = options.registryType && (options.registryType === 'service' ? 'FORCE_APPLICATION' : 'FORCE_INTERFACE');
  const step = byType ?? consumer.parameters['migration.step'] ?? application.options.serviceDiscovery?.migration;
  return { interface: step !== 'FORCE_APPLICATION', application: step !== 'FORCE_INTERFACE' };
}
