import { describeOrigin, NO_REGISTRY, type GlobalConfig, type RegistryElement, type ServerElement } from '#config';
import type { Runtime } from '#extensions';

/**
 * The metadata report that names the registry, or else one that names none, preferably of the registry's own kind. One of
 * another kind counts only if it is among `otherKinds`.
 */
export function declaredReport(
  registry: RegistryElement,
  { metadataReports }: GlobalConfig,
  otherKinds?: ReadonlyMap<string, unknown>,
): ServerElement<'metadataReport'> | undefined {
  const declared = [
    ...metadataReports.filter(({ scheme }) => scheme === registry.scheme),
    ...metadataReports.filter(({ scheme }) => otherKinds?.has(scheme)),
  ];
  return (
    declared.find(({ options }) => options.registry !== undefined && options.registry === registry.options.id) ??
    declared.find(({ options }) => options.registry === undefined)
  );
}

/** `isOverStore` tells the registries that can use a report of any kind. Another can at most read one of its own kind. */
export function warnOfIdleReports(runtime: Runtime, isOverStore: (scheme: string) => boolean): undefined {
  const { config, logger, extensions } = runtime;
  const used = config.registries
    .filter(({ scheme }) => scheme !== 'local')
    .map((each) =>
      declaredReport(each, config, isOverStore(each.scheme) ? extensions.all('metadataReports') : undefined),
    );
  for (const report of config.metadataReports) {
    if (report.scheme === NO_REGISTRY || used.includes(report)) continue;
    const message = `the metadata report ${report.label} has no effect, since no registry uses it. A registry such as ZooKeeper uses the first one whose "registry" is its id, or is not set.`;
    logger.warn(`${describeOrigin(report.origin)}: ${message}`);
  }
  return undefined;
}
