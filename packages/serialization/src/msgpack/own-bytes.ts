/**
 * Bytes in a message are a view of its frame. A small view would keep the whole frame alive and show its neighbours
 * through `.buffer`, so it is copied. One that fills nearly all of its memory is handed on as it is.
 */
function isLargeAndAlone(view: Buffer): boolean {
  return view.length > 64 * 1024 && view.length * 2 > view.buffer.byteLength;
}

export function ownBuffer(view: Buffer): Buffer {
  return isLargeAndAlone(view) ? view : Buffer.from(view);
}

export function ownUint8Array(view: Buffer): Uint8Array {
  return isLargeAndAlone(view) ? new Uint8Array(view.buffer, view.byteOffset, view.length) : new Uint8Array(view);
}
