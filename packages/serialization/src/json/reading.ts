import type { Schema } from '#core';
import { Memo } from '../java/conversion';
import { ValueMismatch, within } from '../java/mismatch';
import { itemTypeAt, type JavaType, type Member } from '../java/model';
import { typeOf } from '../java/type-of';
import { chooseOption } from '../java/union';
import { getField, isFields, nullAs, setField, type Fields } from '../java/values';

/** Longer runs of digits are slow to convert. */
const WHOLE_NUMBER = /^[+-]?\d{1,10000}$/;
const NUMBER = /^[+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
const DATE = /^((?:\d{4}|[+-]\d{6})-\d\d-\d\d)(?:T\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:\d\d))?$/;
const BASE64 = /^[\w+/-]*={0,2}$/;

/**
 * A parsed JSON value as the schema takes it; the reverse of `toJson`. What does not fit is left for validation to
 * refuse, except that a malformed bigint, date or bytes throws a ValueMismatch, which has a `path`.
 */
export function fromJson(json: unknown, schema: Schema): unknown {
  const type = typeOf(schema);
  return isPlain(type) ? json : new Reading(false).raise(json, type);
}

/** Like `fromJson` for what came in a URL or a header, where numbers and booleans are text too, and an empty list is absent. */
export function fromText(text: string | string[] | Fields | undefined, schema: Schema): unknown {
  return new Reading(true).raise(text, typeOf(schema));
}

const plainTypes = new WeakMap<JavaType, boolean>();

/** Whether JSON already has every value of the type in its final form. */
function isPlain(type: JavaType): boolean {
  let plain = plainTypes.get(type);
  if (plain === undefined) {
    // A recursive type may be made anew at each level, so it is cut off rather than recognised.
    let budget = 1000;
    const visit = (each: JavaType): boolean =>
      budget-- > 0 && !changesItself(each) && membersOf(each).every((member) => visit(member.type));
    plainTypes.set(type, (plain = visit(type)));
  }
  return plain;
}

function changesItself(type: JavaType): boolean {
  if (type.optional && !type.nullable) return true;
  if (type.kind === 'list') return type.of.asSet;
  if (type.kind === 'map') return !type.of.asRecord;
  return richKindOf(type) !== undefined;
}

/** Which of the values that travel as strings the type holds, if any. */
export function richKindOf(type: JavaType): 'bigint' | 'date' | 'bytes' | undefined {
  if (type.kind === 'date' || type.kind === 'bytes') return type.kind;
  if (type.kind === 'integer') return type.of.asBigInt ? 'bigint' : undefined;
  if (type.kind !== 'value') return undefined;
  return type.of === 'java.math.BigInteger' ? 'bigint' : type.of.startsWith('java.sql.') ? 'date' : undefined;
}

function membersOf(type: JavaType): readonly Member[] {
  switch (type.kind) {
    case 'list':
      return [...type.of.leading, type.of.item];
    case 'map':
      return [type.of.value];
    case 'object':
      return type.of.others ? [...type.of.fields, type.of.others] : type.of.fields;
    case 'union':
      return type.of;
    default:
      return [];
  }
}

class Reading {
  /** Without it, unions inside unions would be read once for each path through their options. */
  private chosen: Memo<unknown> | undefined;

  constructor(private readonly isText: boolean) {}

  raise(value: unknown, type: JavaType): unknown {
    if (value === undefined) return this.isText && !type.optional ? this.whenAbsent(type) : value;
    if (value === null) return nullAs(type);
    if (type.orAny) return this.toOption(value, type.orAny);
    switch (type.kind) {
      case 'list':
        return this.toList(this.isText && typeof value === 'string' ? [value] : value, type);
      case 'map':
        return this.toMap(value, type);
      case 'object':
        return isFields(value) ? this.toObject(value, type) : value;
      case 'union':
        return this.toOption(value, type.of);
      default:
        return toScalar(value, type, this.isText);
    }
  }

  private whenAbsent(type: JavaType): unknown {
    return type.nullable ? null : type.kind === 'list' ? this.toList([], type) : undefined;
  }

  private at(step: string | number, value: unknown, type: JavaType): unknown {
    try {
      return this.raise(value, type);
    } catch (error) {
      throw within(step, error);
    }
  }

  private toList(value: unknown, { of: list }: JavaType<'list'>): unknown {
    if (!Array.isArray(value)) return value;
    const items = value.map((item, index) => this.at(index, item, itemTypeAt(list, index)));
    return list.asSet ? new Set(items) : items;
  }

  private toMap(value: unknown, { of: { asRecord, key: keys, value: values } }: JavaType<'map'>): unknown {
    if (isFields(value)) {
      const entries = Object.entries(value).map(([key, held]) => [key, this.at(key, held, values.type)] as const);
      if (asRecord) return Object.fromEntries(entries);
      const keyReading = new Reading(true);
      return new Map(entries.map(([key, held]) => [keyReading.at(key, key, keys.type), held]));
    }
    if (asRecord || !Array.isArray(value) || !value.every((pair) => Array.isArray(pair) && pair.length === 2))
      return value;
    return new Map(
      (value as unknown[][]).map(([key, held], index) => [
        this.at(index, key, keys.type),
        this.at(index, held, values.type),
      ]),
    );
  }

  private toObject(value: Fields, { of: { fields, fieldsByName, others } }: JavaType<'object'>): Fields {
    const copy = { ...value };
    for (const field of fields) {
      const held = getField(value, field);
      const raised = this.at(field.name, held, field.type);
      if (raised !== held) setField(copy, field.name, raised);
    }
    if (others) {
      for (const key of Object.keys(value))
        if (!fieldsByName.has(key)) setField(copy, key, this.at(key, value[key], others.type));
    }
    return copy;
  }

  private toOption(value: unknown, options: readonly Member[]): unknown {
    const chosen = typeof value === 'object' ? (this.chosen ??= new Memo()).of(options) : undefined;
    if (chosen?.has(value)) return chosen.get(value);
    const readings = new Map<JavaType, unknown>();
    for (const { type } of options) {
      try {
        readings.set(type, this.raise(value, type));
      } catch {
        // It is not this option.
      }
    }
    const readable = options.filter(({ type }) => readings.has(type));
    const option = chooseOption(readable, value, (type) => readings.get(type));
    const result = option ? readings.get(option) : value;
    chosen?.set(value, result);
    return result;
  }
}

function toScalar(value: unknown, type: JavaType, isText: boolean): unknown {
  const rich = richKindOf(type);
  if (rich) return { bigint: toBigInt, date: toDate, bytes: toBytes }[rich](value);
  if (!isText || typeof value !== 'string') return value;
  if (type.kind === 'boolean') return value === 'true' || value === 'false' ? value === 'true' : value;
  const isNumeric = type.kind === 'integer' || type.kind === 'double' || type.kind === 'float';
  return isNumeric && NUMBER.test(value) ? Number(value) : value;
}

function toBigInt(value: unknown): bigint {
  // A number beyond the safe range has been rounded already.
  if (typeof value === 'string' ? WHOLE_NUMBER.test(value) : Number.isSafeInteger(value))
    return BigInt(value as string);
  throw new ValueMismatch('expected a whole number, and beyond 2^53 its digits in a string');
}

function toDate(value: unknown): Date {
  const day = typeof value === 'string' ? DATE.exec(value)?.[1] : undefined;
  // Date would turn 30 February into a day of March.
  const isDay = day !== undefined && new Date(day).getUTCDate() === Number(day.slice(-2));
  const date = new Date(isDay || typeof value === 'number' ? (value as string | number) : NaN);
  if (!Number.isNaN(date.getTime())) return date;
  throw new ValueMismatch('expected a date like 2030-01-31 or 2030-01-31T12:00:00Z');
}

function toBytes(value: unknown): Buffer {
  if (typeof value === 'string' && BASE64.test(value)) return Buffer.from(value, 'base64');
  throw new ValueMismatch('expected bytes in base64');
}
