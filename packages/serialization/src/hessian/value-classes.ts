import { java } from '../java/helpers';
import { Typed, type ClassLayout } from '../java/model';
import { TEXT_CLASSES, type TextClassName } from '../java/text-classes';
import { typeOf } from '../java/type-of';
import { isDate } from '../java/values';
import { Instance, type ValueClass } from './instance';
import { TIME_CLASSES } from './time-classes';

const INT_ARRAY = typeOf(java.array(java.int()));

/** A class that travels as one field. */
function wrapper(
  name: string,
  expected: string,
  fits: (value: unknown) => boolean,
  layout: ClassLayout = { className: name, fieldNames: ['value'] },
): ValueClass {
  return {
    name,
    layout,
    expected,
    toInstance: (value) => (fits(value) ? new Instance(layout, [value]) : undefined),
    fromFields: ({ [layout.fieldNames[0]]: value }) =>
      typeof value === 'string' || value instanceof Date ? value : undefined,
  };
}

function textWrapper(name: TextClassName, layout?: ClassLayout): ValueClass {
  const { pattern, expected } = TEXT_CLASSES[name];
  return wrapper(name, expected, (value) => typeof value === 'string' && pattern.test(value), layout);
}

/** Travels as the JDK holds it: a sign, and the magnitude in 32-bit words. Its other fields are caches. */
export const BIG_INTEGER: ValueClass = {
  name: 'java.math.BigInteger',
  layout: { className: 'java.math.BigInteger', fieldNames: ['signum', 'mag'] },
  expected: 'a bigint',
  toInstance(given) {
    if (typeof given !== 'bigint' && !Number.isSafeInteger(given)) return undefined;
    const value = BigInt(given as bigint | number);
    const hex = value === 0n ? '' : (value < 0n ? -value : value).toString(16);
    const words = hex.padStart(Math.ceil(hex.length / 8) * 8, '0').match(/.{8}/g) ?? [];
    const magnitude = words.map((word) => parseInt(word, 16) | 0);
    return new Instance(this.layout, [Math.sign(Number(value)), new Typed(magnitude, INT_ARRAY)]);
  },
  fromFields({ signum, mag }) {
    if ((signum !== 0 && signum !== 1 && signum !== -1) || !Array.isArray(mag)) return undefined;
    if (!mag.every((word) => typeof word === 'number' && (word | 0) === word)) return undefined;
    const bytes = Buffer.alloc(4 * mag.length);
    mag.forEach((word: number, index) => bytes.writeInt32BE(word, 4 * index));
    return BigInt(signum) * BigInt(`0x0${bytes.toString('hex')}`);
  },
};

const ALL: readonly ValueClass[] = [
  BIG_INTEGER,
  textWrapper('java.math.BigDecimal'),
  textWrapper('java.util.UUID'),
  textWrapper('java.util.Locale', {
    className: 'com.alibaba.com.caucho.hessian.io.LocaleHandle',
    fieldNames: ['value'],
  }),
  textWrapper('java.util.Currency', { className: 'java.util.Currency', fieldNames: ['currencyCode'] }),
  ...['Date', 'Time', 'Timestamp'].map((name) => wrapper(`java.sql.${name}`, 'a valid Date', isDate)),
  ...TIME_CLASSES,
];

export const VALUE_CLASS_BY_NAME: ReadonlyMap<string, ValueClass> = new Map(ALL.map((each) => [each.name, each]));

export const VALUE_CLASS_BY_WIRE_NAME: ReadonlyMap<string, ValueClass> = new Map(
  ALL.map((each) => [each.layout.className, each]),
);
