import { types } from 'node:util';
import { ValueBudget, Weight, weightOf } from '#core';
import { Conversion, Memo } from './conversion';
import { itemTypeAt, type JavaType } from './model';
import { classOf } from './origin';
import { bigIntOfText, booleanOfText, bytesOfText, dateOfText, numberOfText } from './scalars';
import { chooseOption, optionOfClass } from './union';
import { fillMissing, integerAs, isDate, isFields, nullAs, setField, shortestFloat, type Fields } from './values';

/** Java's gateways also put a space before the time, and leave out the zone. */
const GENERIC_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:\d\d)?))?$/;

/** What is remembered of each container, so that a shared one is copied once. */
const MEMO_WEIGHT = Weight.Entry + 24;

/** Brings values that came with no schema into the form that a schema takes. What cannot be is left as it is. */
export class Realization extends Conversion {
  private readonly choices = new Memo<JavaType | undefined>();
  private memoWeight = 0;

  constructor(private readonly budget = ValueBudget.current()) {
    super();
  }

  /** Gives back what only this conversion needed. */
  close(): void {
    this.budget.spendOnCopy(-this.memoWeight);
  }

  convert(value: unknown, type: JavaType): unknown {
    this.count(1);
    if (type.kind === 'any' && !type.values) return value;
    if (type.kind === 'void') return undefined;
    if (value == null) return value === undefined && type.optional ? undefined : nullAs(type);
    switch (type.kind) {
      case 'list':
        return this.toList(value, type);
      case 'map':
        return this.toMap(value, type);
      case 'object':
        return this.toObject(value, type);
      case 'union':
        return this.toOption(value, type);
      default: {
        if (Array.isArray(value)) this.count(value.length);
        else if (isFields(value)) this.count(Object.keys(value).length);
        const scalar = realizeScalar(value, type);
        if (scalar !== value) this.budget.spendOnCopy(weightOf(scalar));
        return scalar;
      }
    }
  }

  protected override tooMany(problem: string): Error {
    return this.budget.refusal(problem);
  }

  private remember(): void {
    this.memoWeight += MEMO_WEIGHT;
    this.budget.spendOnCopy(MEMO_WEIGHT);
  }

  private weighFields(copy: Fields): void {
    this.budget.spendOnCopy(this.budget.classes.weigh(Object.keys(copy)));
  }

  private toList(value: unknown, type: JavaType<'list'>): unknown {
    const { className, asSet } = type.of;
    const { budget } = this;
    if (className === '[C' && typeof value === 'string') {
      // Only the characters of Latin-1 have strings that all share.
      budget.spendOnCopy(Weight.Array + value.length * (Weight.Slot + (/[^\0-\xff]/.test(value) ? Weight.String : 0)));
      return value.split('');
    }
    if (className === '[B' && types.isUint8Array(value)) {
      budget.spendOnCopy(Weight.Array + value.length * Weight.GrowingSlot);
      return Array.from(new Int8Array(value));
    }
    if (!Array.isArray(value) && !types.isSet(value)) return value;
    return this.copy(value, type, asSet ? new Set<unknown>() : ([] as unknown[]), (copy) => {
      const size = Array.isArray(value) ? value.length : value.size;
      this.remember();
      if (asSet) budget.spendOnCopy(Weight.Collection + size * Weight.Entry);
      else budget.spendOnCopy(Weight.Array + (size > 0 ? Weight.FirstGrowth : 0) + size * Weight.GrowingSlot);
      let index = 0;
      for (const each of value) {
        const item = this.convert(each, itemTypeAt(type.of, index++));
        if (Array.isArray(copy)) copy.push(item);
        else copy.add(item);
      }
    });
  }

  private toMap(value: unknown, type: JavaType<'map'>): unknown {
    if (!isFields(value) && !types.isMap(value)) return value;
    const { asRecord, key: keys, value: values } = type.of;
    return this.copy(value, type, asRecord ? {} : new Map(), (copy) => {
      const rawKeys = types.isMap(value) ? [...value.keys()] : Object.keys(value);
      const foreseen = Weight.Collection + rawKeys.length * Weight.Entry;
      this.remember();
      this.budget.spendOnCopy(foreseen);
      for (const rawKey of rawKeys) {
        const rawValue = types.isMap(value) ? value.get(rawKey) : value[rawKey as string];
        const [key, held] = [this.convert(rawKey, keys.type), this.convert(rawValue, values.type)];
        if (asRecord) setField(copy, recordKey(key), held);
        else (copy as Map<unknown, unknown>).set(key, held);
      }
      if (!asRecord) return;
      this.budget.spendOnCopy(-foreseen);
      this.weighFields(copy);
    });
  }

  private toObject(value: unknown, type: JavaType<'object'>): unknown {
    if (!isFields(value)) return value;
    const { fieldsByName, others } = type.of;
    return this.copy(value, type, {} as Fields, (copy) => {
      this.remember();
      for (const key of Object.keys(value)) {
        const member = fieldsByName.get(key) ?? (key === 'class' ? undefined : others);
        const held = member && this.convert(value[key], member.type);
        if (held !== undefined) setField(copy, key, held);
      }
      fillMissing(copy, type.of);
      this.weighFields(copy);
    });
  }

  private toOption(value: unknown, union: JavaType<'union'>): unknown {
    const choices = this.choices.of(union.of);
    let option: JavaType | undefined;
    if (typeof value !== 'object')
      option = chooseOption(union.of, value, undefined, this.budget) ?? this.tryOptions(value, union);
    else if (choices.has(value)) option = choices.get(value);
    else {
      this.remember();
      choices.set(
        value,
        (option = optionOfClass(union.of, classOf(value) ?? (value as Fields).class) ?? this.tryOptions(value, union)),
      );
    }
    return option ? this.convert(value, option) : value;
  }

  private tryOptions(value: unknown, union: JavaType<'union'>): JavaType | undefined {
    const { weight } = this;
    return chooseOption(
      union.of,
      value,
      (option) => {
        const converted = this.convert(value, option);
        // Only the option that is chosen becomes part of the result.
        this.weight = weight;
        return converted;
      },
      this.budget,
    );
  }
}

/** A key of a Java map as a property name. */
export function recordKey(key: unknown): string {
  if (typeof key !== 'object' || key === null) return String(key);
  throw new TypeError('a map has an object as a key, which a record cannot hold. Use java.map() in the contract');
}

function realizeScalar(value: unknown, type: JavaType): unknown {
  switch (type.kind) {
    case 'boolean':
      return booleanOfText(value) ?? value;
    case 'integer':
      return realizeInteger(value, type);
    case 'double':
    case 'float':
      if (typeof value === 'string') return numberOfText(value) ?? value;
      if (typeof value === 'bigint') return integerAs(type, value);
      return type.kind === 'float' && typeof value === 'number' ? shortestFloat(value) : value;
    case 'string':
    case 'enum':
      // An enum constant that Hessian read with no schema.
      return isFields(value) && typeof value.name === 'string' && isConstant(value) ? value.name : value;
    case 'bytes':
      return realizeBytes(value);
    case 'date':
      return realizeDate(value);
    case 'value':
      return realizeValueClass(value, type);
    default:
      return value;
  }
}

function isConstant(value: Fields): boolean {
  return Object.keys(value).every((key) => key === 'name' || key === 'class');
}

function realizeInteger(given: unknown, type: JavaType): unknown {
  const value = bigIntOfText(given) ?? given;
  // A number beyond the safe range has been rounded already.
  return typeof value === 'bigint' || Number.isSafeInteger(value) ? integerAs(type, value as number | bigint) : value;
}

function realizeBytes(value: unknown): unknown {
  const isByte = (item: number): boolean => Number.isInteger(item) && item >= -128 && item <= 255;
  return Array.isArray(value) && value.every(isByte) ? Buffer.from(value) : (bytesOfText(value) ?? value);
}

function realizeDate(value: unknown): unknown {
  if (typeof value === 'number' || typeof value === 'bigint') return new Date(Number(value));
  return dateOfText(value, GENERIC_DATE) ?? value;
}

function realizeValueClass(value: unknown, type: JavaType<'value'>): unknown {
  if (type.of.startsWith('java.sql.')) return realizeDate(value);
  switch (type.of) {
    case 'java.math.BigInteger':
      return realizeInteger(value, type);
    case 'java.math.BigDecimal':
    case 'java.time.Year': {
      const isExact = typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER;
      return isExact || typeof value === 'bigint' ? String(value) : value;
    }
    case 'java.time.Instant':
    case 'java.time.OffsetDateTime':
      return isDate(value) ? value.toISOString() : value;
    default:
      return value;
  }
}
