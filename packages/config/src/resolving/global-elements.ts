import { memoize } from '#core';
import type { Declaration, Origin } from '../declaration';
import type { ElementReader } from './element-reader';
import { kebabCase } from '../model';
import { PLURALS, type GlobalKind, type PropertyIndex } from '../sources/property-index';
import { settingsFrom, winnerOf, type Element, type Settings } from './settings';

export const BUILT_IN: Origin = { source: 'default', description: 'the default' };

/** An application has at most one of each of these, so several declarations describe the same thing. */
const SINGLE = new Set<GlobalKind>(['application', 'monitor', 'metrics', 'tracing', 'ssl']);

/** Only one of these can be the default, so those without an id, as from code and from XML, add up. */
const SIDES = new Set<GlobalKind>(['provider', 'consumer']);
const UNNAMED = Symbol('unnamed');

/** Reads the elements of one kind from the declarations and the properties. */
export function readGlobalElements<Kind extends GlobalKind>(
  kind: Kind,
  declarations: readonly Declaration[],
  reader: ElementReader,
  properties: PropertyIndex,
): Element<Kind>[] {
  const singular = `dubbo.${kebabCase(kind)}`;
  const plural = `dubbo.${PLURALS[kind]}`;
  const found = new Map<unknown, { settings: Settings; origin: Origin }>();

  for (const declaration of declarations) {
    if (declaration.kind !== kind) continue;
    let settings = reader.declared(declaration);
    const id = winnerOf(settings, 'id');
    if (id === undefined && SIDES.has(kind) && winnerOf<boolean>(settings, 'default') !== false) {
      const shared = memoize(found, UNNAMED, () => ({ settings: new Map(), origin: declaration.origin }));
      shared.settings = reader.merge(`the default ${kind}`, shared.settings, settings, 'warn');
      continue;
    }
    // Elements without an id are the same only if they say the same.
    const identity = SINGLE.has(kind)
      ? kind
      : (id ?? JSON.stringify([...settings].map(([name, [{ value }]]) => [name, value]).sort()));
    const earlier = found.get(identity);
    if (earlier && SINGLE.has(kind)) settings = new Map([...settings].filter(([name]) => name !== 'id'));
    const what = SINGLE.has(kind) ? `the ${kind}` : `the ${kebabCase(kind)} "${id}"`;
    if (earlier) earlier.settings = reader.merge(what, earlier.settings, settings);
    else found.set(identity, { settings, origin: declaration.origin });
  }

  const known = [...found.values()].flatMap(({ settings }) => [winnerOf(settings, 'id'), winnerOf(settings, 'name')]);
  for (const id of properties.idsOf(kind)) {
    if (known.includes(id) || (SINGLE.has(kind) && found.size > 0)) continue;
    const { origin } = properties.peek(`${plural}.${id}`)[0].property;
    found.set(id, { settings: settingsFrom({ id }, origin), origin });
  }
  const [firstSingular] = properties.peek(singular);
  if (found.size === 0 && firstSingular)
    found.set(kind, { settings: new Map(), origin: firstSingular.property.origin });

  return [...found.values()].map(({ settings, origin }) => {
    const selectors = [winnerOf(settings, 'id'), winnerOf(settings, 'name')].filter(
      (selector) => selector !== undefined,
    );
    const bindings = properties.take(...selectors.map((selector) => `${plural}.${selector}`), singular);
    return reader.element(kind, origin, settings, bindings);
  });
}
