import { TEXT_CLASSES, type TextClassName } from '../java/text-classes';
import { Instance, type ValueClass } from './instance';

type Parts = readonly (string | undefined)[];

const BILLION = 1_000_000_000n;
const DAYS_IN_400_YEARS = 146_097n;

/**
 * java.time travels as Dubbo's handle classes. `split` gets the text and its pattern's groups, and gives the handle's
 * fields; `join` is its inverse, and gets numbers and the text of nested handles.
 */
function handle(
  name: TextClassName,
  fieldNames: readonly string[],
  split: (text: string, parts: Parts) => readonly unknown[],
  join: (...fields: string[]) => string,
): ValueClass {
  const { pattern, expected } = TEXT_CLASSES[name];
  const layout = { className: `com.alibaba.com.caucho.hessian.io.java8.${name.split('.')[2]}Handle`, fieldNames };
  return {
    name,
    layout,
    expected,
    toInstance(value) {
      const match = typeof value === 'string' ? pattern.exec(value) : null;
      const values = match && split(match[0], match.slice(1));
      return !values || values.includes(undefined) ? undefined : new Instance(layout, values);
    },
    fromFields(fields) {
      const values = fieldNames.map((field) => fields[field]);
      const isWhole = (value: unknown): boolean =>
        Number.isSafeInteger(value) || (typeof value === 'bigint' && BigInt.asIntN(64, value) === value);
      const fits = (value: unknown, index: number): boolean =>
        NESTED.has(fieldNames[index]) ? typeof value === 'string' : isWhole(value);
      const text = values.every(fits) ? join(...values.map(String)) : '';
      return pattern.test(text) ? text : undefined;
    },
  };
}

/** The fields that are not numbers. */
const NESTED = new Set(['date', 'time', 'dateTime', 'localTime', 'offset', 'zoneOffset', 'zoneId']);

const pad = (value: string | number | bigint, width = 2): string => String(value).padStart(width, '0');
const toNanos = (fraction = ''): number => Number(fraction.padEnd(9, '0'));
const toInt = (digits = '0'): number | undefined => ((+digits | 0) === +digits ? +digits | 0 : undefined);
const floorDivide = (value: bigint, by: bigint): bigint => value / by - (value % by < 0n ? 1n : 0n);

function yearText(year: string | number | bigint): string {
  const value = Number(year);
  return (value < 0 ? '-' : value > 9999 ? '+' : '') + pad(Math.abs(value), 4);
}

/** Writes a second's fraction in groups of three digits, as Java does. */
function fractionText(nanos: string): string {
  return nanos === '0' ? '' : `.${pad(nanos, 9).replace(/(?:000)+$/, '')}`;
}

/** The day, if its month has it. The calendar repeats every 400 years, which brings any year within Date's range. */
function dayOf(year: number, month: number, day: number): number | undefined {
  return new Date(Date.UTC(2000 + (year % 400), month - 1, day)).getUTCDate() === day ? day : undefined;
}

function instantFields(_text: string, parts: Parts): unknown[] {
  const [year, month, day, hour, minute, second] = parts.map((part) => Number(part ?? 0));
  if (dayOf(year, month, day) === undefined) return [undefined];
  const near = Date.UTC(2000 + (year % 400), month - 1, day, hour, minute, second) / 1000;
  const cycles = BigInt((year - (year % 400) - 2000) / 400);
  return [BigInt(near) + cycles * DAYS_IN_400_YEARS * 86_400n, toNanos(parts[6])];
}

function instantText(seconds: string, nanos: string): string {
  const cycle = DAYS_IN_400_YEARS * 86_400n;
  const near = new Date(Number(BigInt(seconds) % cycle) * 1000);
  const year = BigInt(near.getUTCFullYear()) + (BigInt(seconds) / cycle) * 400n;
  return `${yearText(year)}${near.toISOString().slice(4, 19)}${fractionText(nanos)}Z`;
}

function durationFields(_text: string, [hours = '0', minutes = '0', seconds = '0', fraction]: Parts): unknown[] {
  const nanos = BigInt(toNanos(fraction)) * (seconds.startsWith('-') ? -1n : 1n);
  const total = (BigInt(hours) * 3600n + BigInt(minutes) * 60n + BigInt(seconds)) * BILLION + nanos;
  const whole = floorDivide(total, BILLION);
  return [BigInt.asIntN(64, whole) === whole ? whole : undefined, Number(total - whole * BILLION)];
}

function durationText(seconds: string, nanos: string): string {
  const total = BigInt(seconds) * BILLION + BigInt(nanos);
  const [sign, size] = total < 0n ? ['-', -total] : ['', total];
  const whole = size / BILLION;
  const fraction = `.${pad(size % BILLION, 9)}`.replace(/\.?0*$/, '');
  const amounts = [`${whole / 3600n}H`, `${(whole / 60n) % 60n}M`, `${whole % 60n}${fraction}S`];
  const shown = amounts.filter((amount) => !/^0[HMS]/.test(amount));
  return `PT${shown.map((amount) => sign + amount).join('') || '0S'}`;
}

function offsetFields(text: string): unknown[] {
  const [hours = 0, minutes = 0, seconds = 0] = text.slice(1).split(':').map(Number);
  return [((text.startsWith('-') ? -1 : 1) * (hours * 3600 + minutes * 60 + seconds)) | 0];
}

function offsetText(seconds: string): string {
  const size = Math.abs(Number(seconds));
  if (size === 0) return 'Z';
  const clock = `${pad(Math.floor(size / 3600))}:${pad(Math.floor(size / 60) % 60)}`;
  return `${seconds.startsWith('-') ? '-' : '+'}${clock}${size % 60 ? `:${pad(size % 60)}` : ''}`;
}

const localDate = handle(
  'java.time.LocalDate',
  ['year', 'month', 'day'],
  (_, [year, month, day]) => [toInt(year), Number(month), dayOf(Number(year), Number(month), Number(day))],
  (year, month, day) => `${yearText(year)}-${pad(month)}-${pad(day)}`,
);
const localTime = handle(
  'java.time.LocalTime',
  ['hour', 'minute', 'second', 'nano'],
  (_, [hour, minute, second, fraction]) => [toInt(hour), toInt(minute), toInt(second), toNanos(fraction)],
  (hour, minute, second, nano) => `${pad(hour)}:${pad(minute)}:${pad(second)}${fractionText(nano)}`,
);
const localDateTime = handle(
  'java.time.LocalDateTime',
  ['date', 'time'],
  (text) => [localDate.toInstance(text.split('T')[0]), localTime.toInstance(text.split('T')[1])],
  (date, time) => `${date}T${time}`,
);
const zoneOffset = handle('java.time.ZoneOffset', ['seconds'], offsetFields, offsetText);

function withOffset(local: ValueClass, text: string, offset = ''): unknown[] {
  return [local.toInstance(text.slice(0, -offset.length)), zoneOffset.toInstance(offset)];
}

export const TIME_CLASSES: readonly ValueClass[] = [
  localDate,
  localTime,
  localDateTime,
  zoneOffset,
  handle('java.time.Instant', ['seconds', 'nanos'], instantFields, instantText),
  handle('java.time.Duration', ['seconds', 'nanos'], durationFields, durationText),
  handle(
    'java.time.OffsetTime',
    ['localTime', 'zoneOffset'],
    (text, parts) => withOffset(localTime, text, parts.at(-1)),
    (time, offset) => time + offset,
  ),
  handle(
    'java.time.OffsetDateTime',
    ['dateTime', 'offset'],
    (text, parts) => withOffset(localDateTime, text, parts.at(-1)),
    (dateTime, offset) => dateTime + offset,
  ),
  handle(
    'java.time.ZonedDateTime',
    ['dateTime', 'offset', 'zoneId'],
    (text, parts) => [...withOffset(localDateTime, text.split('[')[0], parts.at(-2)), parts.at(-1) ?? parts.at(-2)],
    (dateTime, offset, zone) => dateTime + offset + (zone === offset ? '' : `[${zone}]`),
  ),
  handle('java.time.ZoneId', ['zoneId'], (text) => [text], String),
  handle('java.time.Year', ['year'], (text) => [toInt(text)], yearText),
  handle(
    'java.time.YearMonth',
    ['year', 'month'],
    (_, parts) => parts.map(toInt),
    (year, month) => `${yearText(year)}-${pad(month)}`,
  ),
  handle(
    'java.time.MonthDay',
    ['month', 'day'],
    (_, [month, day]) => [Number(month), dayOf(2000, Number(month), Number(day))],
    (month, day) => `--${pad(month)}-${pad(day)}`,
  ),
  handle(
    'java.time.Period',
    ['years', 'months', 'days'],
    (_, parts) => parts.map(toInt),
    (...amounts) => `P${amounts.map((amount, at) => (amount === '0' ? '' : amount + 'YMD'[at])).join('') || '0D'}`,
  ),
];
