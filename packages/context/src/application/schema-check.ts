import {
  innerSchemasOf,
  classOf,
  definitionOf,
  isCallback,
  partsOf,
  streamItemOf,
  type MethodDescriptor,
  type Schema,
} from '#core';

/** The classes whose instances arrive as such. */
const SENDABLE_CLASSES = new Set(['Object', 'Array', 'Date', 'Map', 'Set', 'Uint8Array', 'Buffer']);

/**
 * Why no call of the method could succeed on any route, if that is so. `parsesArguments` says that this side will hold
 * what arrives against the schemas.
 */
export function whyUncallable(method: MethodDescriptor, parsesArguments: boolean): string | undefined {
  const { params, result, errors } = method;
  const fields = errors.flatMap((error) => Object.values(error.fields ?? {}));
  if ([...params, result, ...fields].some((schema) => partsOf(schema).hasStranger)) {
    return 'holds something that is not a zod 4 schema, such as one of zod 3. Make all its schemas with zod 4';
  }
  const problems = [
    ...params.map((param) => (isCallback(param) ? undefined : unsendablePart(param, true, parsesArguments))),
    unsendablePart(result, false, false),
  ];
  const at = problems.findIndex(Boolean);
  return at < 0 ? undefined : `requires, in ${at < params.length ? `args[${at}]` : 'its result'}, ${problems[at]}`;
}

function unsendablePart(root: Schema, isArgument: boolean, checksClasses: boolean): string | undefined {
  // A set visits what is added while it is read. Only parts that every value has are added.
  const required = new Set([streamItemOf(root) ?? root]);
  const listed = new Set(partsOf(root).parts);
  for (const schema of required) {
    const definition = definitionOf(schema);
    const { type } = definition;
    if (type === 'file') return 'a File, which cannot be sent. Send its bytes, as java.bytes()';
    if (type === 'symbol') return 'a symbol, which cannot be sent. Use a string';
    if ((type as string) === 'function') return 'a function, which cannot be sent. Use a callback() parameter';
    if (streamItemOf(schema)) return 'a stream inside another schema. A stream is a whole parameter or result';
    if (isCallback(schema) && isArgument) return 'a callback inside another schema. A callback is a whole parameter';
    const className = checksClasses ? classOf(schema)?.name : undefined;
    if (className !== undefined && !SENDABLE_CLASSES.has(className)) {
      return `an instance of ${className}, but only plain data arrives. Take that, and make the instance in a transform`;
    }
    // An argument travels as it is before a pipe, and a result as it is after.
    const inner = type === 'pipe' ? [isArgument ? definition.in : definition.out] : [];
    if (type === 'object') inner.push(...Object.values(definition.shape));
    if (type === 'tuple') inner.push(...definition.items);
    if (type === 'readonly' || type === 'lazy' || type === 'intersection') inner.push(...innerSchemasOf(schema));
    for (const each of inner) if (listed.has(each)) required.add(each);
  }
  return undefined;
}
