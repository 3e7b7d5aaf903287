import { types } from 'node:util';
import { z } from 'zod';
import { definitionOf, isSchema, setOrigin, type Schema } from '#core';
import { classUnion } from './class-union';
import { withMark } from './marks';
import { arrayNameOf } from './names';
import { classOf, type JavaOrigin } from './origin';
import { TEXT_CLASSES, type TextClassName } from './text-classes';

/** Unlike Schema, it lets TypeScript infer a schema that contains itself. */
type Loose = z.core.SomeType;

const CLASS_NAME = /^[\p{L}_$][\p{L}\p{N}_$]*(?:\.[\p{L}_$][\p{L}\p{N}_$]*)*$/u;

function checked(className: string): string {
  if (typeof className === 'string' && CLASS_NAME.test(className)) return className;
  const given = typeof className === 'string' ? JSON.stringify(className) : `A value of type ${typeof className}`;
  throw new TypeError(
    `${given} cannot name a Java class. Use a name like org.example.User or org.example.Outer$Inner, with no type arguments.`,
  );
}

/** Also takes an array of a class, such as `java.lang.Object[]`. */
function checkedType(name: string): string {
  return typeof name === 'string' && name.endsWith('[]') ? arrayNameOf(checkedType(name.slice(0, -2))) : checked(name);
}

function named<S extends Loose>(className: string, schema: S): S {
  return withMark(schema, { className: checked(className) });
}

function text(className: TextClassName): () => z.ZodString {
  const { pattern, expected } = TEXT_CLASSES[className];
  return () => named(className, z.string().regex(pattern, `expected ${expected}`));
}

/** A class with these fields, inherited ones included. For a subclass, pass `Base.extend({ ... })`. */
function object<Fields extends z.core.$ZodObject>(className: string, fields: Fields): Fields;
function object<Shape extends z.core.$ZodLooseShape>(
  className: string,
  fields: Shape,
): z.ZodObject<z.core.util.Writeable<Shape>, z.core.$strip>;
function object(className: string, fields: z.core.$ZodLooseShape): Schema {
  if (!isSchema(fields)) return named(className, z.object(fields));
  if (definitionOf(fields).type === 'object') return named(className, fields);
  throw new TypeError(`The fields of ${className} must be an object of schemas, or a z.object().`);
}

interface Made {
  schema?: unknown;
  readonly byArgument: WeakMap<object, Made>;
}

/** A generic class that contains itself. It gives one schema for the same arguments, so the recursion has an end. */
function generic<Make extends (...args: never[]) => unknown>(make: Make): Make {
  const all: Made = { byArgument: new WeakMap() };
  const remembering = (...args: never[]): unknown => {
    let made = all;
    for (const argument of args) {
      if (!made.byArgument.has(argument)) made.byArgument.set(argument, { byArgument: new WeakMap() });
      made = made.byArgument.get(argument)!;
    }
    return (made.schema ??= make(...args));
  };
  return remembering as Make;
}

/** A value, not a schema: a copy of `fields` that goes to Java as this class. An enum constant has the one field `name`. */
function instance<Fields extends object>(className: string, fields: Fields): Fields {
  const copy = { ...fields };
  setOrigin(copy, { className: checked(className), isInstance: true } satisfies JavaOrigin);
  return copy;
}

/** Schemas that also name a Java type. Their values are plain JavaScript values. */
export const java = {
  boolean: (): z.ZodBoolean => z.boolean(),
  byte: (): z.ZodNumber => named('byte', z.int32().min(-128).max(127)),
  short: (): z.ZodNumber => named('short', z.int32().min(-32768).max(32767)),
  int: (): z.ZodNumber => z.int32(),
  /** A long as a bigint. */
  long: (): z.ZodBigInt =>
    z
      .bigint()
      .min(-(2n ** 63n))
      .max(2n ** 63n - 1n),
  /** A long as a number. One beyond 2^53 - 1 is refused, never rounded. */
  safeLong: (): z.ZodNumber => z.int(),
  float: (): z.ZodNumber => named('float', z.number()),
  double: (): z.ZodNumber => z.number(),
  /** A string of one UTF-16 unit. */
  char: (): z.ZodString => named('char', z.string().min(1).max(1)),
  /** The box of a primitive, such as Integer. `.nullable()` and `.optional()` box a primitive too. */
  boxed: <S extends Loose>(primitive: S): S => withMark(primitive, { boxed: true }),

  string: (): z.ZodString => z.string(),
  bytes: (): z.ZodType<Uint8Array, Uint8Array> =>
    withMark(z.custom<Uint8Array>(types.isUint8Array, 'expected a Uint8Array'), { className: '[B' }),
  /** A string, which keeps every digit and the scale. */
  bigDecimal: text('java.math.BigDecimal'),
  bigInteger: (): z.ZodBigInt => named('java.math.BigInteger', z.bigint()),
  uuid: text('java.util.UUID'),
  /** A string as `Locale.toString()` gives it, such as `en_US`. */
  locale: text('java.util.Locale'),
  /** An ISO 4217 code, such as `EUR`. */
  currency: text('java.util.Currency'),

  date: (): z.ZodDate => z.date(),
  sqlDate: (): z.ZodDate => named('java.sql.Date', z.date()),
  sqlTime: (): z.ZodDate => named('java.sql.Time', z.date()),
  sqlTimestamp: (): z.ZodDate => named('java.sql.Timestamp', z.date()),
  instant: text('java.time.Instant'),
  localDate: text('java.time.LocalDate'),
  localTime: text('java.time.LocalTime'),
  localDateTime: text('java.time.LocalDateTime'),
  offsetTime: text('java.time.OffsetTime'),
  offsetDateTime: text('java.time.OffsetDateTime'),
  zonedDateTime: text('java.time.ZonedDateTime'),
  zoneOffset: text('java.time.ZoneOffset'),
  zoneId: text('java.time.ZoneId'),
  year: text('java.time.Year'),
  yearMonth: text('java.time.YearMonth'),
  monthDay: text('java.time.MonthDay'),
  duration: text('java.time.Duration'),
  period: text('java.time.Period'),

  /** An enum, whose values are the names of its constants. */
  enum: <const Names extends readonly string[]>(
    className: string,
    constants: Names,
  ): z.ZodEnum<z.core.util.ToEnum<Names[number]>> => named(className, z.enum(constants)),
  /** A Java array, such as `String[]`. */
  array: <Item extends Loose>(item: Item): z.ZodArray<Item> => withMark(z.array(item), { array: true }),
  /** Any collection whose value here is an array. */
  list: <Item extends Loose>(item: Item, className = 'java.util.List'): z.ZodArray<Item> =>
    named(className, z.array(item)),
  set: <Item extends Loose>(item: Item, className = 'java.util.Set'): z.ZodSet<Item> => named(className, z.set(item)),
  map: <Key extends Loose, Value extends Loose>(
    key: Key,
    value: Value,
    className = 'java.util.Map',
  ): z.ZodMap<Key, Value> => named(className, z.map(key, value)),
  /** A map with string keys, as a plain object. */
  record: <Value extends Loose>(value: Value, className = 'java.util.Map'): z.ZodRecord<z.ZodString, Value> =>
    named(className, z.record(z.string(), value)),
  object,
  generic,
  /** A supertype and the classes that may stand for it. List a subclass before its parent. */
  union: <const Options extends readonly Loose[]>(className: string, options: Options): z.ZodUnion<Options> =>
    withMark(classUnion(options), { declaredAs: checked(className) }),
  /** java.lang.Object. */
  any: (): z.ZodUnknown => z.unknown(),
  /** Gives signatures another type than the values' own, such as an interface that they implement. */
  declared: <S extends Loose>(className: string, schema: S): S =>
    withMark(schema, { declaredAs: checkedType(className) }),

  instance,
  classOf,
} as const;
