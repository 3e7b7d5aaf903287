import { types } from 'node:util';
import { Conversion, Memo } from './conversion';
import { itemTypeAt, type JavaType } from './model';
import { bigIntOfText, booleanOfText, bytesOfText, dateOfText, numberOfText } from './scalars';
import { chooseOption, optionOfClass } from './union';
import { fillMissing, integerAs, isDate, isFields, nullAs, setField, shortestFloat, type Fields } from './values';

/** Java's gateways also put a space before the time, and leave out the zone. */
const GENERIC_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:\d\d)?))?$/;

/** Brings values that came with no schema into the form that a schema takes. What cannot be is left as it is. */
export class Realization extends Conversion {
  private readonly choices = new Memo<JavaType | undefined>();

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
      default:
        if (Array.isArray(value) || isFields(value)) this.count(Object.values(value).length);
        return realizeScalar(value, type);
    }
  }

  private toList(value: unknown, type: JavaType<'list'>): unknown {
    const { className, asSet } = type.of;
    if (className === '[C' && typeof value === 'string') return value.split('');
    if (className === '[B' && types.isUint8Array(value)) return Array.from(new Int8Array(value));
    if (!Array.isArray(value) && !types.isSet(value)) return value;
    return this.copy(value, type, asSet ? new Set<unknown>() : ([] as unknown[]), (copy) => {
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
      for (const [rawKey, rawValue] of types.isMap(value) ? value : Object.entries(value)) {
        const [key, held] = [this.convert(rawKey, keys.type), this.convert(rawValue, values.type)];
        if (asRecord) setField(copy, recordKey(key), held);
        else (copy as Map<unknown, unknown>).set(key, held);
      }
    });
  }

  private toObject(value: unknown, type: JavaType<'object'>): unknown {
    if (!isFields(value)) return value;
    const { fieldsByName, others } = type.of;
    return this.copy(value, type, {} as Fields, (copy) => {
      for (const key of Object.keys(value)) {
        const member = fieldsByName.get(key) ?? (key === 'class' ? undefined : others);
        const held = member && this.convert(value[key], member.type);
        if (held !== undefined) setField(copy, key, held);
      }
      fillMissing(copy, type.of);
    });
  }

  private toOption(value: unknown, union: JavaType<'union'>): unknown {
    const choices = this.choices.of(union.of);
    let option: JavaType | undefined;
    if (typeof value !== 'object') option = chooseOption(union.of, value) ?? this.tryOptions(value, union);
    else if (choices.has(value)) option = choices.get(value);
    else
      choices.set(value, (option = optionOfClass(union.of, (value as Fields).class) ?? this.tryOptions(value, union)));
    return option ? this.convert(value, option) : value;
  }

  private tryOptions(value: unknown, union: JavaType<'union'>): JavaType | undefined {
    const { weight } = this;
    return chooseOption(union.of, value, (option) => {
      const converted = this.convert(value, option);
      // Only the option that is chosen becomes part of the result.
      this.weight = weight;
      return converted;
    });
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
