import { memoize, printable, type Invocation } from '#core';
import { addressOf, ownParameter, type Provider, type Router, type ServiceRecord } from '#extensions';
import { argumentText, calledMethod } from '../call-facts';
import { matchesGlob } from '../rules/patterns';

/** `key = a,b` and `key != c`, joined for one key. */
export interface Clause {
  readonly key: string;
  readonly wanted: string[];
  readonly refused: string[];
}

/** `WHEN => THEN`: the calls that it is about, and the providers that they may go to. */
export interface Condition {
  readonly when: readonly Clause[];
  /** It is undefined if the calls may go to no provider at all. */
  readonly then: readonly Clause[] | undefined;
}

export const NONE: readonly Provider[] = [];

export function parseCondition(text: string): Condition {
  const sides = text.replace(/(consumer|provider)\./g, '').split('=>');
  try {
    if (text.trim() === '') throw new Error('it is empty');
    if (sides.length > 2) throw new Error('it has more than one "=>"');
    const [when, then] = (sides.length === 2 ? sides : ['', sides[0]]).map((side) => side.trim());
    return {
      when: when === 'true' ? [] : parseClauses(when),
      then: then === '' || then === 'false' ? undefined : parseClauses(then),
    };
  } catch (error) {
    const problem = `the condition "${printable(text)}" cannot be read: ${(error as Error).message}`;
    throw new Error(`${problem}. Write it like "method = find* => host = 10.0.0.1,10.0.0.2"`, { cause: error });
  }
}

/** One side of a v3.1 condition. */
export function parseMatch(text: string): Clause[] {
  try {
    return parseClauses(text);
  } catch (error) {
    const problem = `the match "${printable(text)}" cannot be read: ${(error as Error).message}`;
    throw new Error(`${problem}. Write it like "zone = east & env != gray"`, { cause: error });
  }
}

function parseClauses(text: string): Clause[] {
  const clauses = new Map<string, Clause>();
  for (const part of text.split('&')) {
    if (part.trim() === '') continue;
    const [key, ...rest] = part.split(/(!?=)/).map((piece) => piece.trim());
    if (!isWord(key) || rest.length === 0)
      throw new Error(`"${printable(part.trim())}" is not of the form key = value`);
    const clause = memoize(clauses, key, () => ({ key, wanted: [], refused: [] }));
    for (let at = 0; at < rest.length; at += 2) {
      const values = rest[at + 1]
        .replace(/,$/, '')
        .split(',')
        .map((value) => value.trim());
      if (!values.every(isWord)) throw new Error(`a value of "${printable(key)}" is missing, or has a space in it`);
      for (const value of values) (rest[at] === '=' ? clause.wanted : clause.refused).push(value);
    }
  }
  return [...clauses.values()];
}

function isWord(text: string): boolean {
  return /^[^\s!,]+$/.test(text);
}

/** Without `force`, a condition that would leave no provider is passed over. */
export function conditionRouter({ when, then }: Condition, force: boolean, consumer: ServiceRecord): Router {
  const applies = callMatcher(when, consumer);
  const known = new WeakMap<readonly Provider[], readonly Provider[]>();
  return (providers, call) => {
    if (!applies(call)) return providers;
    if (!then) return NONE;
    let left = known.get(providers);
    if (!left) {
      left = providersThatMatch(providers, then, consumer);
      known.set(providers, left.length > 0 || force ? left : (left = providers));
    }
    return left;
  };
}

/** What depends only on the consumer is decided once, here. */
export function callMatcher(clauses: readonly Clause[], consumer: ServiceRecord): (call: Invocation) => boolean {
  const readers = clauses.map(({ key }) => callReader(key));
  if (!clauses.every((clause, at) => readers[at] || holds(clause, fieldOf(consumer, clause.key)))) return () => false;
  const perCall = clauses.flatMap((clause, at) => (readers[at] ? [{ clause, read: readers[at] }] : []));
  return (call) => {
    for (const { clause, read } of perCall) if (!holds(clause, read(call))) return false;
    return true;
  };
}

export function providersThatMatch(
  providers: readonly Provider[],
  clauses: readonly Clause[],
  consumer: ServiceRecord,
): Provider[] {
  return providers.filter(({ record }) =>
    clauses.every((clause) => holds(clause, fieldOf(record, clause.key), consumer)),
  );
}

function callReader(key: string): ((call: Invocation) => string | undefined) | undefined {
  if (key === 'method' || key === 'methods') return calledMethod;
  const [, index] = /^arguments\[(\d+)\]/.exec(key) ?? [];
  if (index !== undefined) return (call) => argumentText(call, Number(index));
  const [, name] = /^attachments\[(.+)\]/.exec(key) ?? [];
  return name === undefined ? undefined : (call) => call.givenAttachments?.[name];
}

function fieldOf(record: ServiceRecord, key: string): string | undefined {
  if (key === 'host' || key === 'protocol' || key === 'path') return record[key];
  if (key === 'port') return record.port > 0 ? String(record.port) : undefined;
  if (key === 'address') return record.port > 0 ? addressOf(record) : record.host;
  return ownParameter(record.parameters, key);
}

/** As in Dubbo, a value that is missing fails `!=` too. `$key` stands for the consumer's value, on the right side only. */
function holds({ wanted, refused }: Clause, value: string | undefined, consumer?: ServiceRecord): boolean {
  if (value === undefined) return false;
  const matches = (pattern: string): boolean => {
    if (pattern.includes('~')) return isInRange(pattern, value) ?? consumer !== undefined;
    return matchesGlob(
      consumer && pattern.startsWith('$') ? (fieldOf(consumer, pattern.slice(1)) ?? '') : pattern,
      value,
    );
  };
  return !refused.some(matches) && (wanted.length === 0 || wanted.some(matches));
}

/** A range is written `1~100` or `~100`. Returns undefined for what Dubbo cannot compare, which includes `1~`. */
function isInRange(pattern: string, value: string): boolean | undefined {
  const [, low, high] = /^(-?\d+)?~(-?\d+)$/.exec(pattern) ?? [];
  if (high === undefined || !/^-?\d+$/.test(value)) return undefined;
  return Number(value) >= Number(low ?? -Infinity) && Number(value) <= Number(high);
}
