import { Instance } from '../hessian/instance';
import { VALUE_CLASS_BY_NAME } from '../hessian/value-classes';
import { java } from '../java/helpers';
import type { Fields } from '../java/values';

const pad = (part: unknown, length = 2): string => String(part).padStart(length, '0');
const hex = (bits: unknown): string => pad(BigInt.asUintN(64, BigInt(bits as string)).toString(16), 16);
const idOf = (zone: unknown): string => String((zone as Fields).id);
const timeOf = (of: Fields): string => `${pad(of.hour)}:${pad(of.minute)}:${pad(of.second)}.${pad(of.nano, 9)}`;
const momentOf = (of: Fields): string =>
  `${pad(of.year, 4)}-${pad(of.monthValue)}-${pad(of.dayOfMonth)}T${timeOf(of)}${idOf(of.offset)}`;

/** The text of each JDK class that Java's generic calls give as a map of its getters, and cannot take back as one. */
const TEXTS: Readonly<Record<string, (getters: Fields) => string>> = {
  'java.time.Instant': (of) =>
    `${new Date(Number(of.epochSecond) * 1000).toISOString().slice(0, -4)}${pad(of.nano, 9)}Z`,
  'java.time.Duration': (of) => {
    const nanos = BigInt(of.seconds as string) * 1_000_000_000n + BigInt(of.nano as number);
    return `PT${nanos < 0n ? '-' : ''}${pad(nanos < 0n ? -nanos : nanos, 10).replace(/\d{9}$/, '.$&')}S`;
  },
  'java.time.OffsetTime': (of) => timeOf(of) + idOf(of.offset),
  'java.time.OffsetDateTime': momentOf,
  'java.time.ZonedDateTime': (of) => `${momentOf(of)}[${idOf(of.zone)}]`,
  'java.time.Year': (of) => pad(of.value, 4),
  'java.time.YearMonth': (of) => `${pad(of.year, 4)}-${pad(of.monthValue)}`,
  'java.time.MonthDay': (of) => `--${pad(of.monthValue)}-${pad(of.dayOfMonth)}`,
  'java.time.Period': (of) => `P${Number(of.years)}Y${Number(of.months)}M${Number(of.days)}D`,
  'java.util.UUID': (of) =>
    (hex(of.mostSignificantBits) + hex(of.leastSignificantBits)).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
  'java.util.Locale': (of) => [of.language, of.country, of.variant].join('_').replace(/_+$/, ''),
  'java.util.Currency': (of) => String(of.currencyCode),
};

/** The JDK value that a generic result's map of getters stands for, as Hessian will send it. Undefined for other maps. */
export function fromGetters(getters: Fields): unknown {
  const className = getters.class;
  if (typeof className !== 'string' || !Object.hasOwn(TEXTS, className)) return undefined;
  try {
    return toObject(VALUE_CLASS_BY_NAME.get(className)!.toInstance(TEXTS[className](getters)));
  } catch {
    // A getter is missing or no number, so Java did not write this.
    return undefined;
  }
}

function toObject(value: unknown): unknown {
  if (!(value instanceof Instance)) return value;
  const { className, fieldNames } = value.layout;
  return java.instance(className, Object.fromEntries(fieldNames.map((name, at) => [name, toObject(value.values[at])])));
}
