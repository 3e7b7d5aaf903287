/**
 * Strings, numbers, booleans, null and Buffers are MessagePack's own. Every other value is an array whose first element
 * is one of these tags. Maps and extension types are never used, so no peer can make msgpackr construct anything.
 * The numbers are part of the wire format.
 */
export const Tag = {
  /** [tag, ...items] */
  Array: 0,
  /** [tag, keys, ...values]. The keys become the message's next shape. */
  NewShape: 1,
  /** [tag] */
  Undefined: 2,
  /** [tag, milliseconds] */
  Date: 3,
  /** [tag, signed hexadecimal digits] */
  BigInt: 4,
  /** [tag, bytes] */
  Uint8Array: 5,
  /** [tag, key, value, key, value, ...] */
  Map: 6,
  /** [tag, ...items] */
  Set: 7,
  /** [tag, UTF-16LE bytes]: a string with half a surrogate pair, which UTF-8 cannot hold. */
  Utf16: 8,
  /** [tag] */
  NegativeZero: 9,
  /** [tag, n]: the nth array, object, Map or Set that was opened in this message. */
  Reference: 10,
  /** [tag, value]: a value that may hold references. */
  Graph: 11,
  /** [tag + n, ...values]: an object with the keys of the nth shape. */
  FirstShape: 16,
} as const;

/** Data that nests deeper may hold a cycle, so it is written with its objects' identities tracked. */
export const PLAIN_DEPTH = 32;
