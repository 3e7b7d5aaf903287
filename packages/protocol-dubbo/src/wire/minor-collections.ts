/** Smaller frames bring enough ordinary garbage with them. */
const LEAST_FRAME = 128 * 1024;
/** With a larger heap, V8's own minor collections come first. */
const SMALL_HEAP = 128 * 1024 * 1024;
const FILLER_BYTES = 64 * 1024;
const BYTES_PER_SLOT = 8;

let heapStatistics: typeof import('node:v8').getHeapStatistics | undefined;
/** Stored, or the compiler would drop the allocation. */
const kept: { filler?: unknown[] } = {};

/**
 * Large frames lie outside the heap, so they don't bring on the minor collection that would free them in half a
 * millisecond. In a small heap V8 instead starts a major one every 16 MiB or so, which takes half of all CPU time.
 * A little less garbage on the heap than the frame has bytes makes the minor one come first. docs/performance.md
 * has what that gains on each Node.
 */
export function hastenMinorCollection(frameSize: number): void {
  if (frameSize < LEAST_FRAME) return;
  heapStatistics ??= (require('node:v8') as typeof import('node:v8')).getHeapStatistics;
  if (heapStatistics().used_heap_size > SMALL_HEAP) return;
  for (let left = frameSize * 0.75; left > 0; left -= FILLER_BYTES)
    kept.filler = new Array(FILLER_BYTES / BYTES_PER_SLOT);
}
