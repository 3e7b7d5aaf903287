import { types } from 'node:util';
import { sendableContentOf } from '#core';
import type { Field, JavaType, ObjectType } from './model';

export type Fields = Record<string, unknown>;

/** An object that is nothing but its fields: no array, Date, Map or other built-in. */
export function isFields(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return true;
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** The value, or what travels for it if it is an instance with no own fields. */
export function contentOfFields(value: unknown): unknown {
  return isFields(value) && value.constructor !== Object ? sendableContentOf(value) : value;
}

export function isDate(value: unknown): value is Date {
  return (value instanceof Date || types.isDate(value)) && !Number.isNaN(value.getTime());
}

export function getField(source: Fields, field: Field): unknown {
  return field.inherited && !Object.hasOwn(source, field.name) ? undefined : source[field.name];
}

/** Assignment to `__proto__` would change the prototype. */
export function setField(target: Fields, key: string, value: unknown): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, writable: true, enumerable: true, configurable: true });
}

/** What Java's null is to a schema. Where the schema allows none it stays null, for validation to refuse. */
export function nullAs(type: JavaType): null | undefined {
  return type.optional && !type.nullable ? undefined : null;
}

/** Gives the fields that a peer left out their only possible value: null, or a literal that tells classes apart. */
export function fillMissing(target: Fields, object: ObjectType): void {
  for (const { name, type } of object.fields) {
    if (type.optional || Object.hasOwn(target, name)) continue;
    if (type.nullable) setField(target, name, null);
    else if (type.values?.size === 1 && type.kind !== 'enum') setField(target, name, [...type.values][0]);
  }
}

/** A whole number in the form that the schema takes. One that a number cannot hold stays a bigint. */
export function integerAs(type: JavaType, value: number | bigint): number | bigint {
  if (type.kind === 'integer' ? type.of.asBigInt : type.of === 'java.math.BigInteger') return BigInt(value);
  if (type.kind === 'any' || typeof value === 'number') return value;
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** Java widens 1.1f to 1.100000023841858. This finds the short number that is the same float. */
export function shortestFloat(value: number): number {
  if (Math.fround(value) !== value || value === 0) return value;
  for (let digits = 6; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** A record's property name as the key that the schema means: `'7'` is 7 where the keys are numbers. */
export function keyOfRecord(key: string, type: JavaType): unknown {
  return isNumeric(type) && String(Number(key)) === key ? Number(key) : key;
}

export function isNumeric({ kind }: JavaType): boolean {
  return kind === 'integer' || kind === 'double' || kind === 'float';
}
