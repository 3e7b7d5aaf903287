// These are objects, not enums, and the codec binds them to constants of its own. Only then does V8 inline the numbers.

/** The first bytes of Hessian 2 values. Those marked "plus" carry a small number or length in the byte itself. */
export const Tag = {
  /** Plus a length up to 15. */
  TinyBinary: 0x20,
  /** Plus the high bits of a length up to 1023. */
  ShortString: 0x30,
  ShortBinary: 0x34,
  /** Plus the high bits, from -4 to 3, of a three-byte long. */
  Long3: 0x3c,
  BinaryChunk: 0x41,
  Binary: 0x42,
  Class: 0x43,
  Double: 0x44,
  False: 0x46,
  Map: 0x48,
  Int: 0x49,
  DateMillis: 0x4a,
  DateMinutes: 0x4b,
  Long: 0x4c,
  TypedMap: 0x4d,
  Null: 0x4e,
  Object: 0x4f,
  Reference: 0x51,
  StringChunk: 0x52,
  String: 0x53,
  True: 0x54,
  OpenTypedList: 0x55,
  TypedList: 0x56,
  OpenList: 0x57,
  List: 0x58,
  Long4: 0x59,
  End: 0x5a,
  DoubleZero: 0x5b,
  DoubleOne: 0x5c,
  DoubleByte: 0x5d,
  DoubleShort: 0x5e,
  DoubleThousandths: 0x5f,
  /** Plus a class index up to 15. */
  TinyObject: 0x60,
  /** Plus a length up to 7. */
  TinyTypedList: 0x70,
  TinyList: 0x78,
  /** Plus a value from -16 to 47. */
  Int1: 0x90,
  /** Plus the high bits, from -8 to 7, of a two-byte int. */
  Int2: 0xc8,
  Int3: 0xd4,
  /** Plus a value from -8 to 15. */
  Long1: 0xe0,
  Long2: 0xf8,
} as const;

export const Group = {
  Invalid: 0,
  String: 1,
  Int: 2,
  Long: 3,
  Double: 4,
  Null: 5,
  Boolean: 6,
  Date: 7,
  Binary: 8,
  List: 9,
  Map: 10,
  Object: 11,
  Class: 12,
  Reference: 13,
} as const;

/** What each first byte begins. */
export const GROUPS = new Uint8Array(256)
  .fill(Group.String, 0, Tag.TinyBinary)
  .fill(Group.Binary, Tag.TinyBinary, Tag.Long3 - 4)
  .fill(Group.String, Tag.ShortString, Tag.ShortBinary)
  .fill(Group.Long, Tag.Long3 - 4, Tag.Long3 + 4)
  .fill(Group.Double, Tag.DoubleZero, Tag.TinyObject)
  .fill(Group.Object, Tag.TinyObject, Tag.TinyTypedList)
  .fill(Group.List, Tag.TinyTypedList, Tag.Int1 - 16)
  .fill(Group.Int, Tag.Int1 - 16, Tag.Long1 - 8)
  .fill(Group.Long, Tag.Long1 - 8);

for (const [group, ...tags] of [
  [Group.String, Tag.StringChunk, Tag.String],
  [Group.Int, Tag.Int],
  [Group.Long, Tag.Long, Tag.Long4],
  [Group.Double, Tag.Double],
  [Group.Null, Tag.Null],
  [Group.Boolean, Tag.True, Tag.False],
  [Group.Date, Tag.DateMillis, Tag.DateMinutes],
  [Group.Binary, Tag.BinaryChunk, Tag.Binary],
  [Group.List, Tag.OpenTypedList, Tag.TypedList, Tag.OpenList, Tag.List],
  [Group.Map, Tag.Map, Tag.TypedMap],
  [Group.Object, Tag.Object],
  [Group.Class, Tag.Class],
  [Group.Reference, Tag.Reference],
]) {
  for (const tag of tags) GROUPS[tag] = group;
}
