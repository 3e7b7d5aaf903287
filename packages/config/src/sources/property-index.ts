import { memoize, nearest } from '#core';
import type { Property } from '../declaration';
import type { Diagnostics } from '../diagnostics';
import { kebabCase, type ElementKind } from '../model';
import type { PropertySources, Rank } from './property-sources';

/** A property below some prefix. `rest` is what follows the prefix. */
export interface Binding {
  readonly rest: readonly string[];
  readonly rank: Rank;
  readonly property: Property;
}

export const PLURALS = {
  application: 'applications',
  module: 'modules',
  registry: 'registries',
  configCenter: 'config-centers',
  metadataReport: 'metadata-reports',
  monitor: 'monitors',
  metrics: 'metricses',
  tracing: 'tracings',
  ssl: 'ssls',
  protocol: 'protocols',
  provider: 'providers',
  consumer: 'consumers',
} as const satisfies Partial<Record<ElementKind, string>>;

/** The elements that are not tied to one interface. */
export type GlobalKind = keyof typeof PLURALS;

/** Keys of Dubbo's that stand outside the usual forms. */
const ALIASES = new Map([
  ['dubbo.service.shutdown.wait', 'dubbo.application.shutwait'],
  ['dubbo.reference.check', 'dubbo.consumer.check'],
]);

const JAVA_OPENAPI = /\.triple\.rest\.openapi\.enabled$/;

const MAX_KEY_PARTS = 64;

/** Kubernetes sets DUBBO_PROVIDER_PORT=tcp://… and more in every pod, if a Service is named dubbo-provider. */
const KUBERNETES_LINK = /_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT_\d+_(TCP|UDP)\w*)=|_PORT=(tcp|udp):\/\//;

const canonical = (prefix: string): string => prefix.replace(/[-_]/g, '.').toLowerCase();

/** Finds the `dubbo.*` properties below a prefix in one step, and remembers which were never asked for. */
export class PropertyIndex {
  private readonly byPrefix = new Map<string, Binding[]>();
  private readonly unused = new Set<Property>();

  constructor(private readonly sources: PropertySources) {
    for (const [rank, property] of sources.entries()) {
      const { key, value } = property;
      const isUpperCase = rank === 'environment' && key.startsWith('DUBBO_');
      if (isUpperCase ? isKubernetesLink(key, value) : !key.startsWith('dubbo.')) continue;
      // A YAML key with nothing below it describes no element.
      if (property.relaxed && value === '' && !key.includes('.parameters.')) continue;
      const dotted = isUpperCase ? key.toLowerCase().replaceAll('_', '.') : key;
      const parts = (ALIASES.get(dotted) ?? dotted.replace(JAVA_OPENAPI, '.triple.openapi')).split('.', MAX_KEY_PARTS);
      this.unused.add(property);
      for (let length = 2; length < parts.length; length++) {
        const prefix = canonical(parts.slice(0, length).join('.'));
        memoize(this.byPrefix, prefix, () => []).push({ rest: parts.slice(length), rank, property });
      }
    }
  }

  peek(prefix: string): readonly Binding[] {
    return this.byPrefix.get(canonical(prefix)) ?? [];
  }

  /** As in Dubbo, the first prefix that has any key is used alone. */
  take(...prefixes: string[]): readonly Binding[] {
    const bindings = prefixes.map((prefix) => this.peek(prefix)).find((found) => found.length > 0) ?? [];
    for (const { property } of bindings) this.unused.delete(property);
    return bindings;
  }

  /** The ids in keys like `dubbo.registries.ID.address`. An upper-case variable cannot show where its id ends. */
  idsOf(kind: GlobalKind): string[] {
    const dotted = this.peek(`dubbo.${PLURALS[kind]}`).filter(({ property }) => property.key.startsWith('dubbo.'));
    return [...new Set(dotted.filter(({ rest }) => rest.length > 1).map(({ rest }) => rest[0]))];
  }

  /** Call last: warns of each `dubbo.*` property that neither an element nor a placeholder took. */
  reportUnused(diagnostics: Diagnostics): void {
    const sections = [...Object.keys(PLURALS).map(kebabCase), 'service', 'reference', ...Object.values(PLURALS)];
    for (const property of this.unused) {
      // A config center's file is shared by many applications, and so is much of the environment.
      if (this.sources.consulted.has(property) || property.origin.source === 'config-center') continue;
      const key = canonical(property.key);
      const section = sections.find((name) => key.startsWith(`dubbo.${canonical(name)}.`));
      const meant = section ? undefined : nearest(key.split('.')[1], sections);
      if (key.startsWith('dubbo.scan.')) {
        diagnostics.warn(property.origin, 'it names Java packages. Name folders in the "scan" option instead.');
      } else if (section) {
        const problem = `it is not used: no ${section} matches it, or keys with a more specific prefix exist and are used alone.`;
        diagnostics.warn(property.origin, problem);
      } else if (meant && canonical(meant) === key.slice('dubbo.'.length)) {
        diagnostics.warn(property.origin, 'it is not used: it needs options below it, not a value.');
      } else if (meant) {
        diagnostics.warn(property.origin, `it is not used. Did you mean dubbo.${meant}?`);
      } else if (property.origin.source !== 'environment') {
        diagnostics.warn(property.origin, 'it is not used: beanwire has no such setting.');
      }
    }
  }
}

function isKubernetesLink(key: string, value: string): boolean {
  return KUBERNETES_LINK.test(`${key}=${value}`);
}
