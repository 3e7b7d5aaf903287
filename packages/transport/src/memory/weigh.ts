const PER_VALUE = 16;
/** More values than this are not looked at, which also ends a cycle. */
const MAX_VALUES = 1 << 18;

/** Roughly how many bytes some arguments take, for a call that waits and is not encoded yet. It never throws. */
export function weigh(args: readonly unknown[]): number {
  const left = [...args];
  const seen = new Set<object>();
  let bytes = 0;
  try {
    for (let count = 0; left.length > 0 && count < MAX_VALUES; count++) {
      const value = left.pop();
      bytes += PER_VALUE;
      if (typeof value === 'string') bytes += value.length;
      else if (ArrayBuffer.isView(value)) bytes += value.byteLength;
      else if (typeof value === 'object' && value !== null && !(Symbol.asyncIterator in value) && !seen.has(value)) {
        seen.add(value);
        for (const item of itemsOf(value)) left.push(item);
      }
    }
  } catch {
    // A getter threw. The serialization will say which.
  }
  return bytes + left.length * PER_VALUE;
}

function itemsOf(value: object): Iterable<unknown> {
  return Array.isArray(value) || value instanceof Map || value instanceof Set ? value : Object.values(value);
}
