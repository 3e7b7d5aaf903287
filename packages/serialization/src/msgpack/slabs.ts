export const SLAB_SIZE = 64 * 1024;
const MAX_RECYCLED = 8;

/** Memory that messages are written into. */
export interface Slab {
  readonly memory: ArrayBufferLike;
  readonly bytes: Buffer;
  readonly view: DataView;
  used: number;
  /** The message that ends at `used`. */
  last: Uint8Array | undefined;
}

/** Small messages are cut from one slab until it is full. A writer holds it alone until it finishes. */
let shared: Slab | undefined;

/** A large message has a slab of its own. Making many forces major collections, so one is reused until it is collected. */
const largeSlabs = new WeakMap<ArrayBufferLike, Slab>();
const recycled: WeakRef<Slab>[] = [];

export function borrowSlab(): Slab {
  const slab = shared ?? createSlab(SLAB_SIZE);
  shared = undefined;
  return slab;
}

export function returnSlab(slab: Slab): void {
  if (slab.bytes.length > SLAB_SIZE) largeSlabs.set(slab.memory, slab);
  else if (slab.used < SLAB_SIZE - 256) shared = slab;
}

/** An empty slab of at least `size` bytes. */
export function emptySlab(size: number): Slab {
  if (size <= SLAB_SIZE) return createSlab(SLAB_SIZE);
  const index = recycled.findLastIndex((each) => {
    const length = each.deref()?.bytes.length ?? 0;
    return length >= size && length <= 2 * size;
  });
  return (index >= 0 && recycled.splice(index, 1)[0].deref()) || createSlab(size);
}

/** Says that nothing will read a finished message again. Bytes from any other writer are left alone. */
export function recycle(message: Uint8Array): void {
  if (shared?.last === message) {
    shared.used -= message.length;
    shared.last = undefined;
  } else if (message.length > SLAB_SIZE / 4) recycleLarge(message.buffer);
}

function recycleLarge(buffer: ArrayBufferLike): void {
  const slab = largeSlabs.get(buffer);
  if (!slab) return;
  largeSlabs.delete(buffer);
  slab.used = 0;
  slab.last = undefined;
  if (recycled.push(new WeakRef(slab)) > MAX_RECYCLED) recycled.shift();
}

function createSlab(size: number): Slab {
  const bytes = Buffer.allocUnsafeSlow(size);
  return { memory: bytes.buffer, bytes, view: new DataView(bytes.buffer), used: 0, last: undefined };
}
