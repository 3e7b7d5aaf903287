import { isOverBudget, ValueBudget, Weight, weightOf, type Schema } from '#core';
import { Memo } from '../java/conversion';
import { ValueMismatch, within } from '../java/mismatch';
import { itemTypeAt, type JavaType, type Member } from '../java/model';
import { bigIntOfText, booleanOfText, bytesOfText, dateOfText, numberOfText } from '../java/scalars';
import { typeOf } from '../java/type-of';
import { chooseOption } from '../java/union';
import { getField, isDate, isFields, isNumeric, nullAs, setField, type Fields } from '../java/values';

const ISO_DATE = /^((?:\d{4}|[+-]\d{6})-\d\d-\d\d)(?:T(\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:\d\d)))?$/;

/**
 * A parsed JSON value as the schema takes it; the reverse of `toJson`. What does not fit is left for validation to
 * refuse, except that a malformed bigint, date or bytes throws a ValueMismatch, which has a `path`.
 */
export function fromJson(json: unknown, schema: Schema): unknown {
  const type = typeOf(schema);
  return isFinalInJson(type) ? json : new Reading(false).raise(json, type);
}

/** Like `fromJson` for what came in a URL or a header, where numbers and booleans are text too, and an empty list is absent. */
export function fromText(text: string | string[] | Fields | undefined, schema: Schema): unknown {
  return new Reading(true).raise(text, typeOf(schema));
}

const finalTypes = new WeakMap<JavaType, boolean>();

/** Whether JSON already has every value of the type in its final form. */
function isFinalInJson(type: JavaType): boolean {
  let plain = finalTypes.get(type);
  if (plain === undefined) {
    // A recursive type may be made anew at each level, so it is cut off rather than recognised.
    let budget = 1000;
    const visit = (each: JavaType): boolean =>
      budget-- > 0 && !changesItself(each) && membersOf(each).every((member) => visit(member.type));
    finalTypes.set(type, (plain = visit(type)));
  }
  return plain;
}

function changesItself(type: JavaType): boolean {
  if ((type.optional || type.values?.has(NaN)) && !type.nullable) return true;
  if (type.kind === 'list') return type.of.asSet;
  if (type.kind === 'map') return !type.of.asRecord;
  return richKindOf(type) !== undefined;
}

/** Which of the values that travel as strings the type holds, if any. */
function richKindOf(type: JavaType): 'bigint' | 'date' | 'bytes' | undefined {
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

  constructor(
    private readonly isText: boolean,
    private readonly budget = ValueBudget.current(),
  ) {}

  raise(value: unknown, type: JavaType): unknown {
    if (value === undefined) return this.isText && !type.optional ? this.whenAbsent(type) : value;
    // JSON writes NaN as null.
    if (value === null) return type.values?.has(NaN) && !type.nullable ? NaN : nullAs(type);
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
      default: {
        const scalar = readScalar(value, type, this.isText);
        if (scalar !== value) this.budget.spendOnCopy(weightOf(scalar));
        return scalar;
      }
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
    this.budget.spendOnCopy(weightOf(value) + (list.asSet ? Weight.Collection + value.length * Weight.Entry : 0));
    const items = value.map((item, index) => this.at(index, item, itemTypeAt(list, index)));
    return list.asSet ? new Set(items) : items;
  }

  private toMap(value: unknown, { of: { asRecord, key: keys, value: values } }: JavaType<'map'>): unknown {
    const { budget } = this;
    if (isFields(value)) {
      const names = Object.keys(value);
      budget.spendOnCopy(asRecord ? budget.classes.weigh(names) : Weight.Collection + names.length * Weight.Entry);
      if (asRecord) {
        const record: Fields = {};
        for (const name of names) setField(record, name, this.at(name, value[name], values.type));
        return record;
      }
      const keyReading = new Reading(true, budget);
      const map = new Map<unknown, unknown>();
      for (const name of names) map.set(keyReading.at(name, name, keys.type), this.at(name, value[name], values.type));
      return map;
    }
    if (asRecord || !Array.isArray(value) || !value.every((pair) => Array.isArray(pair) && pair.length === 2))
      return value;
    budget.spendOnCopy(Weight.Collection + value.length * Weight.Entry);
    const map = new Map<unknown, unknown>();
    (value as unknown[][]).forEach(([key, held], index) =>
      map.set(this.at(index, key, keys.type), this.at(index, held, values.type)),
    );
    return map;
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
    this.budget.spendOnCopy(this.budget.classes.weigh(Object.keys(copy)));
    return copy;
  }

  private toOption(value: unknown, options: readonly Member[]): unknown {
    const chosen = typeof value === 'object' ? (this.chosen ??= new Memo()).of(options) : undefined;
    if (chosen?.has(value)) return chosen.get(value);
    const readings = new Map<JavaType, unknown>();
    const weights = new Map<JavaType | undefined, number>();
    const { budget } = this;
    const start = budget.weight;
    for (const { type } of options) {
      try {
        const before = budget.weight;
        readings.set(type, this.raise(value, type));
        weights.set(type, budget.weight - before);
      } catch (error) {
        if (isOverBudget(error)) throw error;
        // It is not this option.
      }
    }
    const readable = options.filter(({ type }) => readings.has(type));
    const option = chooseOption(readable, value, (type) => readings.get(type), budget);
    // Only the reading that is chosen stays.
    budget.spendOnCopy(start - budget.weight + (weights.get(option) ?? 0) + (chosen ? Weight.Entry : 0));
    const result = option ? readings.get(option) : value;
    chosen?.set(value, result);
    return result;
  }
}

function readScalar(value: unknown, type: JavaType, isText: boolean): unknown {
  switch (richKindOf(type)) {
    case 'bigint':
      // A number beyond the safe range has been rounded already.
      if (Number.isSafeInteger(value)) return BigInt(value as number);
      return bigIntOfText(value) ?? expected('a whole number, and beyond 2^53 its digits in a string');
    case 'date': {
      const date = typeof value === 'number' ? new Date(value) : dateOfText(value, ISO_DATE);
      return isDate(date) ? date : expected('a date like 2030-01-31 or 2030-01-31T12:00:00Z');
    }
    case 'bytes':
      return bytesOfText(value) ?? expected('bytes in base64');
    default:
      if (!isText) return value;
      return (type.kind === 'boolean' ? booleanOfText(value) : isNumeric(type) ? numberOfText(value) : value) ?? value;
  }
}

function expected(what: string): never {
  throw new ValueMismatch(`expected ${what}`);
}
