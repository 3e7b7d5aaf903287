import { RpcError } from '#core';
import { fromGetters } from '#serialization/generic';
import { UsageError } from '../command';

/** What Java says when it cannot make an argument of what was sent, which is before the method runs. */
const REFUSED = /^the provider answered with status 70: [\w.]+RpcException: [\w.]+: Failed to (.*)/;
const DATE_REFUSED = /^parse date (\S+) by format/;
const TEXT_REFUSED = /^set pojo \S+ property (\S+) value class java\.lang\.String/;
const PRINTED_DATE = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;
const ISO_DATE = /^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)$/;
const BASE64 = /^[A-Za-z\d+/]*={0,2}$/;

/** A field's name, or an argument's index. The items of an array have the array's place. */
type Place = string | number;

/** Undoes what printing did to the values whose type is plain from the JSON, or from `--types`. */
export function revive(args: readonly unknown[], types: readonly string[] | undefined): unknown[] {
  return replaceIn(args, (value, place) => {
    if (typeof value !== 'string') return isObject(value) ? fromGetters(value) : undefined;
    return typeof place === 'number' && /^(byte\[\]|\[B)$/.test(types?.[place] ?? '') ? bytesOf(value) : undefined;
  });
}

/** The types that JSON cannot tell from a string or a number. */
const CONVERTERS = { long: longOf, bytes: bytesOf, date: dateOf };

/** Applies `--as`. Each wish is `PLACE=TYPE`, where the place is a field's name or an argument's index. */
export function reviveAsTold(args: readonly unknown[], wishes: readonly string[]): unknown[] {
  return wishes.reduce(
    (values, wish) => {
      const [, wanted, type] = /^(.+)=(long|bytes|date)$/.exec(wish) ?? [];
      if (!type) throw new UsageError('--as takes PLACE=long, PLACE=bytes or PLACE=date, like --as 0=long.');
      return replaceIn(values, (value, place) => {
        if (String(place) !== wanted || (typeof value !== 'string' && typeof value !== 'number')) return undefined;
        const converted = CONVERTERS[type as keyof typeof CONVERTERS](String(value));
        if (converted === undefined) throw new UsageError(`the value at ${wanted} is not written as ${type}.`);
        return converted;
      });
    },
    [...args],
  );
}

/** Makes dates of the strings that look like printed ones: all of them, or those in the fields of a Java class. */
export function reviveDates(args: readonly unknown[], scope: 'all' | 'fields'): unknown[] {
  const visit = (value: unknown, isWanted: boolean): unknown => {
    if (typeof value === 'string') return (isWanted && PRINTED_DATE.test(value) && dateOf(value)) || value;
    if (Array.isArray(value)) return value.map((item) => visit(item, isWanted));
    if (!isObject(value)) return value;
    const wantsFields = scope === 'all' || typeof value.class === 'string';
    const entries = Object.entries(value).map(([key, held]) => [key, visit(held, wantsFields)] as const);
    return entries.every(([key, held]) => held === value[key]) ? value : Object.fromEntries(entries);
  };
  return args.map((each) => visit(each, scope === 'all'));
}

/**
 * JSON cannot tell a date or bytes from a string, and Java takes neither as printed. If it has refused a string for that
 * reason, this gives the arguments with the strings of that place converted.
 */
export function reviveRefused(args: readonly unknown[], error: unknown): unknown[] | undefined {
  if (!(error instanceof RpcError)) return undefined;
  const refusal = REFUSED.exec(error.reason)?.[1] ?? '';
  const [date, field] = [DATE_REFUSED, TEXT_REFUSED].map((pattern) => pattern.exec(refusal)?.[1]);
  const places = new Set<Place>(field === undefined ? [] : [field]);
  replaceIn(args, (value, place) => void (typeof value === 'string' && value === date && places.add(place)));
  let isChanged = false;
  const revived = replaceIn(args, (value, place) => {
    if (typeof value !== 'string' || !places.has(place)) return undefined;
    const converted = place === field ? bytesOf(value) : dateOf(value);
    isChanged ||= converted !== undefined;
    return converted;
  });
  return isChanged ? revived : undefined;
}

function longOf(text: string): bigint | undefined {
  return /^-?\d{1,19}$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? BigInt(text) : undefined;
}

function dateOf(text: string): Date | undefined {
  return ISO_DATE.test(text) && !Number.isNaN(Date.parse(text)) ? new Date(text) : undefined;
}

function bytesOf(text: string): Buffer | undefined {
  return text.length % 4 === 0 && BASE64.test(text) ? Buffer.from(text, 'base64') : undefined;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

/** `replace` returns undefined for a value that stays. A container in which nothing changes stays the same object. */
function replaceIn(args: readonly unknown[], replace: (value: unknown, place: Place) => unknown): unknown[] {
  const visit = (value: unknown, place: Place): unknown => {
    const replaced = replace(value, place);
    if (replaced !== undefined) return replaced;
    if (Array.isArray(value)) return value.map((item) => visit(item, place));
    if (!isObject(value)) return value;
    const entries = Object.entries(value).map(([key, held]) => [key, visit(held, key)] as const);
    return entries.every(([key, held]) => held === value[key]) ? value : Object.fromEntries(entries);
  };
  return args.map(visit);
}
