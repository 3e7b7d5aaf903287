import type { java } from '#serialization';

type Scalar = readonly [helper: keyof typeof java, type: string];

const PRIMITIVES: readonly (readonly [name: keyof typeof java, box: string, type: string])[] = [
  ['boolean', 'Boolean', 'boolean'],
  ['byte', 'Byte', 'number'],
  ['short', 'Short', 'number'],
  ['int', 'Integer', 'number'],
  ['long', 'Long', 'bigint'],
  ['float', 'Float', 'number'],
  ['double', 'Double', 'number'],
  ['char', 'Character', 'string'],
];

const TIME_HELPERS = [
  'instant',
  'localDate',
  'localTime',
  'localDateTime',
  'offsetTime',
  'offsetDateTime',
  'zonedDateTime',
  'zoneId',
  'zoneOffset',
  'year',
  'yearMonth',
  'monthDay',
  'duration',
  'period',
] as const;

export const PRIMITIVE_NAMES: ReadonlySet<string> = new Set(PRIMITIVES.map(([name]) => name));

/** The classes that have a `java` helper with no arguments, with the TypeScript type of their values. */
export const SCALARS: ReadonlyMap<string, Scalar> = new Map<string, Scalar>([
  ...PRIMITIVES.flatMap(([name, box, type]): [string, Scalar][] => [
    [name, [name, type]],
    [`java.lang.${box}`, [name, type]],
  ]),
  ...TIME_HELPERS.map((name): [string, Scalar] => [`java.time.${capitalize(name)}`, [name, 'string']]),
  ['java.lang.String', ['string', 'string']],
  ['java.math.BigDecimal', ['bigDecimal', 'string']],
  ['java.math.BigInteger', ['bigInteger', 'bigint']],
  ['java.util.UUID', ['uuid', 'string']],
  ['java.util.Locale', ['locale', 'string']],
  ['java.util.Currency', ['currency', 'string']],
  ['java.util.Date', ['date', 'Date']],
  ['java.sql.Date', ['sqlDate', 'Date']],
  ['java.sql.Time', ['sqlTime', 'Date']],
  ['java.sql.Timestamp', ['sqlTimestamp', 'Date']],
]);

const CONTAINER_NAMES = {
  list: 'List Collection ArrayList LinkedList Vector Queue Deque ArrayDeque concurrent.CopyOnWriteArrayList',
  set: 'Set HashSet LinkedHashSet SortedSet NavigableSet TreeSet concurrent.CopyOnWriteArraySet',
  map: 'Map HashMap LinkedHashMap SortedMap NavigableMap TreeMap Hashtable Properties concurrent.ConcurrentMap concurrent.ConcurrentHashMap',
};

/** The helper for each collection of java.util. */
export const CONTAINERS: ReadonlyMap<string, string> = new Map(
  Object.entries(CONTAINER_NAMES).flatMap(([helper, names]) =>
    names.split(' ').map((name) => [`java.util.${name}`, helper] as const),
  ),
);

/** The helper for each JDK type that a collection class of a jar may stand on. */
export const CONTAINER_BASES: ReadonlyMap<string, string> = new Map([
  ...CONTAINERS,
  ...['AbstractCollection', 'AbstractList', 'Stack'].map((name) => [`java.util.${name}`, 'list'] as const),
  ['java.util.AbstractSet', 'set'],
  ['java.util.AbstractMap', 'map'],
]);

export function isJdkClass(name: string): boolean {
  return /^(java|javax|jdk|sun)\./.test(name);
}

export function capitalize(text: string): string {
  return text.replace(/^[a-z]/, (letter) => letter.toUpperCase());
}
