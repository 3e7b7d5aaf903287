/** Makes each value once. A promise that rejects is forgotten, so that the next use tries again. */
export function memoize<Key, Value>(table: Map<Key, Value>, key: Key, create: () => Value): Value {
  if (table.has(key)) return table.get(key)!;
  const value = create();
  table.set(key, value);
  if (value instanceof Promise) value.catch(() => table.delete(key));
  return value;
}
