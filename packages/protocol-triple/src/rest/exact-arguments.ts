import type { Invocation } from '#core';
import { msgpack, survives, writeChecked } from '#serialization';
import { fromExactJson, fromJson, fromText, stringifyJson, toExactJson, toJson } from '#serialization/json';
import { EXACT } from '../wire/headers';
import type { Binding, Route } from './routes';

// How arguments that JSON or text would change travel between beanwire peers, on their method's usual route.

/** The type of a body that is MessagePack instead of JSON. A provider that doesn't know it answers 415. */
export const EXACT_TYPE = 'application/vnd.beanwire.arguments';
/**
 * In a request, holds arguments of the path, the query or the headers once more, as a Map by their index. In a response
 * with the status 415, says that the provider knew the type of the body.
 */
export const EXACT_ARGUMENTS = 'beanwire-arguments';
export const VARY_BY_EXACT = `${EXACT}, ${EXACT_ARGUMENTS}`;
/**
 * The last segment of an OPTIONS request that asks whether a provider reads these forms. Java may run a method for any
 * verb, so this is a name that no method has.
 */
export const EXACT_QUESTION = 'beanwire-exact';

/** The indexes of the arguments that would not arrive on this route as they do in MessagePack. */
export function changedArguments({ method, args }: Invocation, route: Route): number[] {
  return method.looseParams.filter((at) => {
    const [value, schema] = [args[at], method.params[at]];
    return !survives(value, () =>
      isInBody(route, at)
        ? fromJson(JSON.parse(stringifyJson(value)), schema)
        : fromText(textOf(value, route.bindings![at]), schema),
    );
  });
}

export function isInBody({ bindings }: Route, index: number): boolean {
  return !bindings || bindings[index].place === 'body';
}

/** The body holds what it would in JSON: the array of all arguments, or the one that is bound to it. */
export function writeExactBody(args: readonly unknown[], { bindings }: Route, index: number): Buffer {
  const writer = msgpack.writer();
  writeChecked(writer, bindings ? args[index] : args, undefined, index);
  return Buffer.from(writer.finish());
}

export function readExactBody(bytes: Buffer): unknown {
  return msgpack.reader(bytes, 0, bytes.length).read();
}

export function writeExactTexts(args: readonly unknown[], indexes: readonly number[]): string {
  return toExactJson(new Map(indexes.map((at) => [at, args[at]])));
}

export function readExactTexts(header: unknown): ReadonlyMap<unknown, unknown> {
  const values = fromExactJson(header);
  if (values instanceof Map) return values;
  throw new TypeError(`the header ${EXACT_ARGUMENTS} holds no Map of arguments`);
}

/**
 * Whether a value is written as this text. Only then may it stand in for the text: a gateway may have judged the request
 * by its URL, and Java hands unknown headers on to the calls that it makes.
 */
export function isWrittenAs(value: unknown, binding: Binding, text: unknown): boolean {
  try {
    return JSON.stringify(textOf(value, binding)) === JSON.stringify(text);
  } catch {
    return false;
  }
}

/** What a provider finds in the place of an argument outside the body. Throws if it cannot travel there. */
function textOf(value: unknown, { place, name }: Binding): Parameters<typeof fromText>[0] {
  const json = toJson(value);
  if (place !== 'query') return json == null ? undefined : scalarText(json);
  if (name !== undefined) return queryText(json);
  const fields = Object.entries(json ?? {}).map(([key, held]) => [key, queryText(held)] as const);
  return Object.fromEntries(fields.filter(([, text]) => text !== undefined));
}

function queryText(json: unknown): string | string[] | undefined {
  const texts = [json ?? []].flat().map(scalarText);
  return texts.length > 1 ? texts : texts[0];
}

function scalarText(json: unknown): string {
  if (typeof json === 'object') throw new TypeError('it is not text');
  return String(json);
}
