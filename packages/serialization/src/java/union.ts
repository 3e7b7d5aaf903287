import { types } from 'node:util';
import { accepts, ValueBudget, withoutTransforms } from '#core';
import type { JavaType, Member } from './model';
import { classOf } from './origin';
import { isTextClass, TEXT_CLASSES } from './text-classes';
import { getField, isDate, isFields } from './values';

/**
 * The option of a union that a value belongs to. `valueAs` gives the value as an option would take it. Among classes,
 * the one whose fields are closest to the value's keys wins, so a subclass is not mistaken for its parent. A value
 * that was received comes with its message's budget.
 */
export function chooseOption(
  options: readonly Member[],
  value: unknown,
  valueAs: (type: JavaType) => unknown = () => value,
  budget?: ValueBudget,
): JavaType | undefined {
  let likely = options.filter(({ type }) => looksLike(type, valueAs(type)));
  if (likely.length <= 1) return likely[0]?.type;
  if (isFields(value)) {
    const keys = Object.keys(value);
    const className = classOf(value);
    const named = className === undefined ? undefined : optionOfClass(likely, className);
    if (named) return named;
    likely.sort((one, other) => distance(one.type, keys) - distance(other.type, keys));
    // A subclass that fails one of its checks must not go as its parent, without its own fields.
    const lost = ({ type }: Member): number => Math.floor(distance(type, keys));
    if (likely.every(({ type }) => type.kind === 'object' && !type.of.anonymous))
      likely = likely.filter((option) => lost(option) === lost(likely[0]));
  }
  const spending = budget ?? new ValueBudget('message', Infinity);
  const fits = ({ schema, type }: Member): boolean => accepts(withoutTransforms(schema), valueAs(type), spending);
  return (likely.find(fits) ?? likely[0]).type;
}

/** The option that is the Java class of this name. */
export function optionOfClass(options: readonly Member[], className: unknown): JavaType | undefined {
  return options.find(
    ({ type }) =>
      (type.kind === 'enum' || (type.kind === 'object' && !type.of.anonymous)) && type.of.className === className,
  )?.type;
}

/** Looks no deeper than the value's own fields. */
function looksLike(type: JavaType, value: unknown): boolean {
  if (type.orAny) return true;
  if (type.values) return type.values.has(value);
  switch (type.kind) {
    case 'string':
    case 'char':
      return typeof value === 'string';
    case 'boolean':
      return typeof value === 'boolean';
    case 'double':
    case 'float':
      return typeof value === 'number';
    case 'integer':
      return type.of.asBigInt ? typeof value === 'bigint' : Number.isInteger(value);
    case 'bytes':
      return types.isUint8Array(value);
    case 'date':
      return isDate(value);
    case 'value':
      if (isTextClass(type.of)) return typeof value === 'string' && TEXT_CLASSES[type.of].pattern.test(value);
      return type.of === 'java.math.BigInteger' ? typeof value === 'bigint' : isDate(value);
    case 'list':
      return type.of.asSet ? types.isSet(value) : Array.isArray(value);
    case 'map':
      return type.of.asRecord ? isFields(value) : types.isMap(value);
    case 'object':
      return (
        isFields(value) &&
        type.of.fields.every((field) => {
          const held = getField(value, field);
          if (field.type.orAny) return true;
          if (held == null) return field.type.optional || field.type.nullable;
          return field.type.values?.has(held) ?? true;
        })
      );
    default:
      return true;
  }
}

/** A key that would be lost counts for more than any number of unused fields. */
function distance(type: JavaType, keys: readonly string[]): number {
  if (type.kind !== 'object') return 0.99;
  const { fields, fieldsByName } = type.of;
  return keys.filter((key) => !fieldsByName.has(key)).length + fields.length / 1e6;
}
