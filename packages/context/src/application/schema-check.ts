import type { ReferenceConfig, ServiceConfig } from '#config';
import {
  innerSchemasOf,
  callbackContractOf,
  classOf,
  describeContract,
  definitionOf,
  isCallback,
  partsOf,
  streamItemOf,
  type Contract,
  type MethodDescriptor,
  type Schema,
} from '#core';
import type { ExtensionLookup } from '#extensions';

/** The classes whose instances arrive as such. */
const SENDABLE_CLASSES = new Set(['Object', 'Array', 'Date', 'Map', 'Set', 'Uint8Array', 'Buffer']);
const BUILT_IN_SERIALIZATIONS = new Set(['msgpack', 'hessian2']);

/** A message for each method, of the contract or of its callbacks, that no call could use. */
export function schemaProblems(
  config: ServiceConfig | ReferenceConfig,
  contract: Contract,
  extensions: ExtensionLookup,
): string[] {
  const { methods } = describeContract(contract);
  const listeners = methods.flatMap(({ params }) => params.flatMap((param) => callbackContractOf(param) ?? []));
  // A user's own serialization may carry anything, and a filter may make instances of what arrives.
  const serializations = [...extensions.all('serializations').keys()];
  const carriesMore = serializations.some((name) => !BUILT_IN_SERIALIZATIONS.has(name));
  const isParsedAsItArrives = (method: MethodDescriptor): boolean =>
    config.kind === 'service' &&
    methods.includes(method) &&
    !config.options.filter?.length &&
    (config.methods.get(method.name)?.options.validation ?? config.options.validation) !== false;
  return [...methods, ...listeners.flatMap((listener) => describeContract(listener).methods)].flatMap((method) => {
    const problem =
      whyForeign(method) ?? (carriesMore ? undefined : whyUnsendable(method, isParsedAsItArrives(method)));
    return problem ? `method ${method.name} of ${method.service} ${problem}.` : [];
  });
}

function whyForeign({ params, result, errors }: MethodDescriptor): string | undefined {
  const fields = errors.flatMap((error) => Object.values(error.fields ?? {}));
  return [...params, result, ...fields].some((schema) => partsOf(schema).hasStranger)
    ? 'holds something that is not a zod 4 schema, such as one of zod 3. Make all its schemas with zod 4'
    : undefined;
}

function whyUnsendable({ params, result }: MethodDescriptor, checksClasses: boolean): string | undefined {
  const problems = [
    ...params.map((param) => (isCallback(param) ? undefined : unsendablePart(param, true, checksClasses))),
    unsendablePart(result, false, checksClasses),
  ];
  const at = problems.findIndex(Boolean);
  return at < 0 ? undefined : `requires, in ${at < params.length ? `args[${at}]` : 'its result'}, ${problems[at]}`;
}

/** Whether it is a class of the platform, such as URL or RegExp, whose instances have no fields to send. */
function isOpaque(type: { readonly name: string }): boolean {
  return (
    Reflect.get(globalThis, type.name) === type &&
    /^(URL|URLSearchParams|RegExp|Error|\w+Array|ArrayBuffer)$/.test(type.name)
  );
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
    const wanted = checksClasses ? classOf(schema) : undefined;
    if (wanted && !SENDABLE_CLASSES.has(wanted.name)) {
      const what = `an instance of ${wanted.name}`;
      if (isArgument) return `${what}, but only plain data arrives. Take that, and make the instance in a transform`;
      // A result of the user's own class travels as its fields.
      if (isOpaque(wanted))
        return `${what}, which cannot be sent. Return plain data, and make the instance in the caller`;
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
