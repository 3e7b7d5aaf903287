import type { Property } from '../../declaration';

const LIST_ITEM = /^(.+)\[(\d+)\]$/;
const ELEMENT_IN_LIST = /^(dubbo\.[\w-]+s)\[\d+\]/;

/**
 * Brings one document's keys into the form that dubbo.properties has. A list of values becomes comma-separated text,
 * so that a stronger document replaces it whole. Of two equal keys the later wins.
 */
export function toDubboKeys(document: readonly Property[]): Property[] {
  const byKey = new Map<string, Property>();
  for (const property of document) {
    const key = withPlainSection(property.key);
    // In a .properties file, `key[]=a,b` is short for `key[0]=a` and `key[1]=b`.
    const pairs = key.endsWith('[]')
      ? property.value.split(',').map((item, index) => [`${key.slice(0, -2)}[${index}]`, item.trim()])
      : [[key, property.value]];
    for (const [key, value] of pairs) byKey.set(key, { ...property, key, value });
  }
  const lists = new Map<string, [number, Property][]>();
  for (const [key, property] of byKey) {
    const [, list, index] = LIST_ITEM.exec(key) ?? [];
    if (list === undefined) continue;
    if (!lists.has(list)) lists.set(list, []);
    lists.get(list)!.push([Number(index), property]);
    if (isDubboKey(key)) byKey.delete(key);
  }
  for (const [key, items] of lists) {
    const sorted = items.sort(([a], [b]) => a - b).map(([, item]) => item);
    if (!byKey.has(key)) byKey.set(key, { ...sorted[0], key, value: sorted.map(({ value }) => value).join(',') });
  }
  return [...byKey.values()].map((property) => {
    if (!isDubboKey(property.key)) return property;
    const key = property.key
      .replace(ELEMENT_IN_LIST, (item, section: string) => {
        const id = byKey.get(`${item}.id`)?.value;
        return id ? `${section}.${id}` : item;
      })
      // Without quotes, Dubbo's compact form [{a: 1}, {b: 2}] is a list of maps.
      .replace(/\.parameters\[\d+\](?=[.[])/, '.parameters')
      .replace(/\.?\[([^[\]]*)\]/g, '.$1');
    return { ...property, key };
  });
}

export function isDubboKey(key: string): boolean {
  return key.startsWith('dubbo.');
}

/** What all spellings of a key have in common. An element's id and a parameter's name are not relaxed. */
export function relaxedKey(key: string): string {
  const loose = (text: string): string => text.replace(/[-_]/g, '').toLowerCase();
  if (!isDubboKey(key)) return loose(key.replace(/\.?\[([^[\]]*)\]/g, '.$1'));
  const parts = key.split('.');
  const parameters = parts.indexOf('parameters');
  const isExact = (index: number): boolean =>
    (index === 2 && parts.length > 3 && /(?<!metric)s$/.test(parts[1])) || (parameters !== -1 && index > parameters);
  return parts.map((part, index) => (isExact(index) ? part : loose(part))).join('.');
}

/** `Dubbo.configCenter` becomes `dubbo.config-center`. The model itself relaxes the names of options. */
function withPlainSection(key: string): string {
  return key.replace(/^dubbo\.[\w-]+(?=[.[])/i, (start) =>
    start.toLowerCase().replace(/\.(config|metadata)_?(center|report)/, '.$1-$2'),
  );
}
