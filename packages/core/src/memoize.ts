type Table<Key, Value> = Pick<Map<Key, Value>, 'has' | 'get' | 'delete'> & { set(key: Key, value: Value): unknown };

/** Returns the value under `key`, and makes it if there is none. A promise that rejects is dropped, to be made again. */
export function memoize<Key, Value>(table: Table<Key, Value>, key: Key, create: () => NoInfer<Value>): Value {
  if (table.has(key)) return table.get(key)!;
  const value = create();
  table.set(key, value);
  if (value instanceof Promise) value.catch(() => table.delete(key));
  return value;
}
