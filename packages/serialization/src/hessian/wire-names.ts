import { componentOf } from '../java/names';

/** The class that Java builds for a declared one. An empty name leaves it to Java: ArrayList, or HashMap. */
const CONCRETE: ReadonlyMap<string, string> = new Map([
  ['java.lang.Iterable', ''],
  ['java.util.Collection', ''],
  ['java.util.List', ''],
  ['java.util.ArrayList', ''],
  ['java.util.Map', ''],
  ['java.util.HashMap', ''],
  ['java.util.Set', 'java.util.HashSet'],
  ['java.util.SortedSet', 'java.util.TreeSet'],
  ['java.util.NavigableSet', 'java.util.TreeSet'],
  ['java.util.Queue', 'java.util.LinkedList'],
  ['java.util.Deque', 'java.util.LinkedList'],
  ['java.util.SortedMap', 'java.util.TreeMap'],
  ['java.util.NavigableMap', 'java.util.TreeMap'],
  ['java.util.concurrent.ConcurrentMap', 'java.util.concurrent.ConcurrentHashMap'],
  ['[Ljava.lang.String;', '[string'],
  ['[Ljava.lang.Object;', '[object'],
  ['[Ljava.util.Date;', '[date'],
]);

/** What Hessian calls a collection, a map or an array. */
export function wireNameOf(className: string): string {
  const known = CONCRETE.get(className);
  if (known !== undefined || !className.startsWith('[')) return known ?? className;
  const component = componentOf(className);
  return `[${component.startsWith('[') ? wireNameOf(component) : component}`;
}

export function isSetName(wireName: string): boolean {
  return wireName.startsWith('java.util.') && wireName.endsWith('Set');
}
