const PER_VALUE = 16;
/** More values than this are not looked at, which also ends a cycle. */
const MAX_VALUES = 1 << 18;
/** One such character makes the engine keep the whole string in two bytes for each. */
const WIDE = /[\u0100-\uffff]/;

/** Roughly how many bytes some arguments take, for a call that waits and is not encoded yet. It never throws. */
export function weigh(args: readonly unknown[]): number {
  let bytes = 0;
  const unvisited = visitValues(args, (value) => {
    bytes += PER_VALUE;
    if (typeof value === 'string') bytes += value.length;
    else if (ArrayBuffer.isView(value)) bytes += value.byteLength;
  });
  return bytes + unvisited * PER_VALUE;
}

/**
 * How many more bytes the text of some arguments takes in memory than in their message of `size` bytes. That is at most
 * `size`, which is assumed if they are too many to look at.
 */
export function growthOfText(args: readonly unknown[], size: number): number {
  let bytes = 0;
  const unvisited = visitValues(args, (value) => {
    if (bytes < size && typeof value === 'string' && WIDE.test(value))
      bytes += Math.max(0, 2 * value.length - Buffer.byteLength(value));
  });
  return unvisited > 0 ? size : Math.min(bytes, size);
}

/** Returns how many values it has found but left out. */
function visitValues(args: readonly unknown[], visit: (value: unknown) => void): number {
  const left = [...args];
  const seen = new Set<object>();
  try {
    for (let count = 0; left.length > 0 && count < MAX_VALUES; count++) {
      const value = left.pop();
      visit(value);
      if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) continue;
      if (Symbol.asyncIterator in value || seen.has(value)) continue;
      seen.add(value);
      for (const item of itemsOf(value)) left.push(item);
    }
  } catch {
    // A getter threw. The serialization will say which.
  }
  return left.length;
}

function itemsOf(value: object): Iterable<unknown> {
  return Array.isArray(value) || value instanceof Map || value instanceof Set ? value : Object.values(value);
}
