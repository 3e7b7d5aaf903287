import type { Schema } from '#core';

/** A schema inside another. Its type is found at first use, so that schemas may be recursive. */
export interface Member {
  readonly schema: Schema;
  readonly type: JavaType;
}

export interface Field extends Member {
  readonly name: string;
  /** Every object inherits a property of this name, so only an own one counts. */
  readonly inherited: boolean;
}

/** What a Hessian class definition says. */
export interface ClassLayout {
  readonly className: string;
  readonly fieldNames: readonly string[];
}

export interface IntegerType {
  readonly primitive: string;
  readonly min: number | bigint;
  readonly max: number | bigint;
  readonly asBigInt: boolean;
}

export interface EnumType extends ClassLayout {
  readonly constants: ReadonlySet<unknown>;
}

export interface ListType {
  readonly className: string;
  readonly asSet: boolean;
  /** A tuple's leading items. */
  readonly leading: readonly Member[];
  readonly item: Member;
}

export interface MapType {
  readonly className: string;
  readonly asRecord: boolean;
  readonly key: Member;
  readonly value: Member;
}

export interface ObjectType extends ClassLayout {
  /** No class was named, so it travels as a map. */
  readonly anonymous: boolean;
  readonly fields: readonly Field[];
  readonly fieldsByName: ReadonlyMap<string, Field>;
  /** The schema of the keys that are not fields, unless those are dropped. */
  readonly others: Member | undefined;
  /** Makes an empty plain object. */
  readonly Empty: new () => Record<string, unknown>;
}

interface Details {
  any: undefined;
  void: undefined;
  boolean: undefined;
  string: undefined;
  char: undefined;
  bytes: undefined;
  date: undefined;
  double: undefined;
  float: undefined;
  integer: IntegerType;
  /** A JDK class that stands for one plain value, such as BigDecimal; the detail is its name. */
  value: string;
  enum: EnumType;
  list: ListType;
  map: MapType;
  object: ObjectType;
  /** The options, none of them a union or null. */
  union: readonly Member[];
}

export type Kind = keyof Details;

export interface Traits {
  /** The declared type, as `Class.getName()` gives it. */
  readonly name: string;
  readonly nullable: boolean;
  readonly optional: boolean;
  /** The only values that a literal or an enum allows. */
  readonly values: ReadonlySet<unknown> | undefined;
  /** Applies a default or a coercion, which a Java peer would not. */
  readonly prepare: ((value: unknown) => unknown) | undefined;
  /** It is set if the schema takes values of other types too. A writer then chooses between its own type and any. */
  readonly orAny: readonly Member[] | undefined;
}

/** A schema as Java sees it. `of` is the same object in every optional or nullable form of one schema. */
export type JavaType<K extends Kind = Kind> = { [Each in K]: Traits & { kind: Each; of: Details[Each] } }[K];

/** All types are made here, so that they share one hidden class and the codec's loops stay monomorphic. */
export function javaType<K extends Kind>(
  kind: K,
  of: Details[K],
  traits: Partial<Traits> & { name: string },
): JavaType {
  const { name, nullable = false, optional = false, values, prepare, orAny } = traits;
  return { kind, of, name, nullable, optional, values, prepare, orAny } as JavaType;
}

export const ANY = javaType('any', undefined, { name: 'java.lang.Object', nullable: true, optional: true });

/** A value that keeps its Java type in a place that has no schema. Only Hessian can write it. */
export class Typed {
  constructor(
    readonly value: unknown,
    readonly type: JavaType,
  ) {}
}

export function itemTypeAt(list: ListType, index: number): JavaType {
  return index < list.leading.length ? list.leading[index].type : list.item.type;
}
