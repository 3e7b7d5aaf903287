import { describeOrigin, NO_REGISTRY, type GlobalConfig, type RegistryElement, type ServerElement } from '#config';
import type { Runtime } from '#extensions';

/** A registry's metadata report is of its own kind: the one that names it, or else one that names none. */
export function declaredReport(
  registry: RegistryElement,
  config: GlobalConfig,
): ServerElement<'metadataReport'> | undefined {
  const declared = config.metadataReports.filter(({ scheme }) => scheme === registry.scheme);
  return (
    declared.find(({ options }) => options.registry !== undefined && options.registry === registry.options.id) ??
    declared.find(({ options }) => options.registry === undefined)
  );
}

export function warnOfIdleReports({ config, logger }: Runtime): undefined {
  const used = config.registries.filter(({ scheme }) => scheme !== 'local').map((each) => declaredReport(each, config));
  for (const report of config.metadataReports) {
    if (report.scheme === NO_REGISTRY || used.includes(report)) continue;
    const message = `the metadata report ${report.label} has no effect, since no registry uses it. A ZooKeeper registry uses the first one in ZooKeeper whose "registry" is its id, or is not set.`;
    logger.warn(`${describeOrigin(report.origin)}: ${message}`);
  }
  return undefined;
}
