const MIB = 1024 * 1024;
/** V8 counts its young generation in the heap's limit, and gives that up to this much. */
const MAX_YOUNG_GENERATION = 192 * MIB;

let known: number | undefined;

/** How many bytes of lasting values this thread's heap can hold. */
export function heapSize(): number {
  return (known ??= measureHeap());
}

function measureHeap(): number {
  const limit = (require('node:v8') as typeof import('node:v8')).getHeapStatistics().heap_size_limit;
  const flags = `${process.env.NODE_OPTIONS ?? ''} ${process.execArgv.join(' ')}`;
  const stated = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size[= ](\d+)/g)].at(-1)?.[1]) * MIB;
  return stated > 0 && stated < limit ? stated : limit - Math.min(MAX_YOUNG_GENERATION, limit / 4);
}
