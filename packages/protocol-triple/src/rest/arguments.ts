import type { IncomingHttpHeaders } from 'node:http';
import { overloadsThatFit, printable, RpcError, type MethodDescriptor } from '#core';
import { unsendable } from '#serialization';
import { fromJson, fromText } from '#serialization/json';
import type { ServedMethod } from '../server/services';
import type { Route } from './routes';

export interface RequestParts {
  /** The path's segments, decoded. */
  readonly segments: readonly string[];
  readonly query: string;
  readonly headers: IncomingHttpHeaders;
  /** The parsed body, or undefined if there was none. */
  readonly body: unknown;
}

type Query = Record<string, string | string[]>;

/** The arguments of a declared route. */
export function bindArguments({ params }: MethodDescriptor, route: Route, parts: RequestParts): unknown[] {
  let query: Query | undefined;
  return route.bindings!.map(({ place, name }, index) => {
    try {
      if (place === 'body') return fromJson(parts.body, params[index]);
      let text: string | string[] | Query | undefined;
      if (place === 'header') text = Object.hasOwn(parts.headers, name) ? parts.headers[name] : undefined;
      else if (place === 'path')
        text = parts.segments[route.segments.findIndex((each) => typeof each !== 'string' && each.name === name)];
      else {
        query ??= parseQuery(parts.query);
        text = name === undefined ? withoutNamed(query, route) : query[name];
      }
      return fromText(text, params[index]);
    } catch (error) {
      throw error instanceof RpcError ? error : unsendable(error, index);
    }
  });
}

/** The overload and the arguments for a body that is the array of all arguments. A lone argument may stand bare. */
export function readArgumentArray(overloads: readonly ServedMethod[], body: unknown): [ServedMethod, unknown[]] {
  const values: readonly unknown[] = body === undefined ? [] : Array.isArray(body) ? body : [body];
  if (overloads.length === 1) {
    const { params } = overloads[0].method;
    if (params.length > 1 && body !== undefined && values !== body) {
      throw new RpcError('INVALID_ARGUMENT', `the body must be a JSON array of the ${params.length} arguments.`);
    }
    return [overloads[0], readValues(overloads[0].method, values)];
  }
  const methods = overloads.map(({ method }) => method);
  const fitting = overloadsThatFit(
    methods.filter(({ params }) => values.length <= params.length),
    (method) => readValues(method, values),
  );
  // JSON cannot tell a string from a bigint or a date, so among equals the first one declared wins.
  const best = fitting.find(({ params }) => params.length === values.length) ?? fitting[0];
  if (best) return [overloads[methods.indexOf(best)], readValues(best, values)];
  const known = printable(methods.join(', '), 1000);
  throw new RpcError('INVALID_ARGUMENT', `the arguments fit none of the overloads ${known}.`);
}

function readValues({ params }: MethodDescriptor, values: readonly unknown[]): unknown[] {
  return params.map((schema, index) => {
    try {
      return fromJson(values[index], schema);
    } catch (error) {
      throw unsendable(error, index);
    }
  });
}

/** A name that is repeated gives a list. */
function parseQuery(text: string): Query {
  const query = Object.create(null) as Query;
  for (const pair of text.split('&')) {
    if (pair === '') continue;
    const cut = pair.includes('=') ? pair.indexOf('=') : pair.length;
    const [name, value] = [decodePart(pair.slice(0, cut)), decodePart(pair.slice(cut + 1))];
    const earlier = query[name];
    if (Array.isArray(earlier)) earlier.push(value);
    else query[name] = earlier === undefined ? value : [earlier, value];
  }
  return query;
}

/** Unlike URLSearchParams, it refuses broken escapes instead of changing the text. */
function decodePart(text: string): string {
  try {
    return decodeURIComponent(text.replaceAll('+', ' '));
  } catch {
    throw new RpcError('INVALID_ARGUMENT', 'the query is not valid percent-encoded UTF-8.');
  }
}

function withoutNamed(query: Query, { bindings }: Route): Query {
  const isNamed = (key: string): boolean => bindings!.some(({ place, name }) => place === 'query' && name === key);
  return Object.fromEntries(Object.entries(query).filter(([key]) => !isNamed(key)));
}
