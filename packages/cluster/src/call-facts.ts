import type { Invocation } from '#core';

/** Rules and hashes see through a generic call, to the method that it stands for. */
export function calledMethod({ method, args }: Invocation): string {
  return method.name === '$invoke' ? String(args[0]) : method.name;
}

/** An argument as rules and hashes see it. Text, whole numbers, booleans and null read as they do in Java. */
export function argumentText({ method, args }: Invocation, index: number): string | undefined {
  const given = method.name === '$invoke' ? args[2] : args;
  if (!Array.isArray(given) || index >= given.length) return undefined;
  const value: unknown = given[index] ?? null;
  if (typeof value !== 'object') return String(value);
  return JSON.stringify(value, (_key, part: unknown) =>
    typeof part === 'bigint' ? String(part) : part instanceof Map || part instanceof Set ? [...part] : part,
  );
}
