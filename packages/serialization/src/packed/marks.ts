/** The bytes that the packed form adds to MessagePack's scalars. They are part of the wire format. */

/** Starts a packed message, and stands for `undefined` inside one. MessagePack never uses this byte. */
export const UNUSED = 0xc1;
export const NULL = 0xc0;
export const FALSE = 0xc2;
export const TRUE = 0xc3;

/** An object with every field, in the schema's order. The values follow. */
export const ALL_FIELDS = 0;
/** Any other object. Each value follows its field's index, until `END_OF_FIELDS`. */
export const SOME_FIELDS = 1;
export const END_OF_FIELDS = 0xff;

export const BUFFER = 0;
export const UINT8_ARRAY = 1;
