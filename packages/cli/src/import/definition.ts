import { z } from 'zod';
import { formatPath, printable } from '#core';
import { compare } from './type-name';

const MAX_METHODS = 10_000;
const MAX_TYPES = 100_000;
/** Java's own limit. */
const MAX_PARAMETERS = 255;

/** What a definition says of one class. */
export interface ClassDefinition {
  readonly constants: readonly string[];
  /** Each field's name and type. */
  readonly fields: readonly (readonly [string, string])[];
}

export interface MethodDefinition {
  readonly name: string;
  readonly parameterTypes: readonly string[];
  readonly returnType: string;
}

/** Dubbo's FullServiceDefinition. All of its text is a stranger's. */
export interface Definition {
  readonly name: string;
  readonly methods: readonly MethodDefinition[];
  readonly classes: ReadonlyMap<string, ClassDefinition>;
  /** The parameters of the provider's URL. */
  readonly parameters: Readonly<Record<string, unknown>>;
}

/** A record schema would drop a field named `__proto__` in silence. */
const fields = z.custom<object>((value) => typeof value === 'object' && value !== null).transform(Object.entries);

/** Dubbo 2.7 nests a type where Dubbo 3 has its name, and writes a repeated one as `{ $ref: '$.types[1].properties.id' }`. */
function schemaFor(root: unknown) {
  const follow = (value: unknown): unknown => {
    const { $ref, type } = Object(value) as Record<string, unknown>;
    if (type !== undefined || typeof $ref !== 'string' || !$ref.startsWith('$.')) return value;
    const steps = $ref.slice(1).match(/[^.[\]]+/g) ?? [];
    return steps.reduce((at: unknown, step) => Object.getOwnPropertyDescriptor(Object(at), step)?.value, root);
  };
  // Reading a class once for each reference to it could take the square of the file's size.
  const eachOnce = (list: unknown): unknown => (Array.isArray(list) ? [...new Set(list.map(follow))] : list);
  const fieldType = z.preprocess(follow, z.union([z.string(), z.object({ type: z.string() })]));
  const type = z.object({
    type: z.string(),
    enums: z.array(z.string()).nullish(),
    properties: fields.pipe(z.array(z.tuple([z.string(), fieldType]))).nullish(),
  });
  const method = z.object({
    name: z.string(),
    parameterTypes: z.array(z.string()).max(MAX_PARAMETERS).nullish(),
    returnType: z.string(),
  });
  return z.object({
    canonicalName: z.string(),
    methods: z.array(method).max(MAX_METHODS),
    types: z.preprocess(eachOnce, z.array(type).max(MAX_TYPES)).nullish(),
    parameters: z.record(z.string(), z.unknown()).nullish(),
  });
}

/** `source` names where it came from. */
export function readDefinition(json: unknown, source: string): Definition {
  const { data, error } = schemaFor(json).safeParse(json, { jitless: true });
  if (!data) {
    const [{ path, message }] = error.issues;
    const where = printable(formatPath('$', path as string[]));
    throw new Error(`${source} is not a Dubbo service definition: ${where}: ${message}.`);
  }
  const classes = new Map<string, ClassDefinition>();
  for (const { type, enums, properties } of data.types ?? []) {
    const named = (properties ?? []).map(([name, of]) => [name, typeof of === 'string' ? of : of.type] as const);
    // Java's order changes from run to run, and the file that we write should not.
    classes.set(type, { constants: enums ?? [], fields: named.sort(([one], [other]) => compare(one, other)) });
  }
  const signatureOf = ({ name, parameterTypes }: MethodDefinition): string => `${name}(${parameterTypes.join()})`;
  const methods = data.methods.map((each) => ({ ...each, parameterTypes: each.parameterTypes ?? [] }));
  // A method that narrows an inherited one's result is listed twice.
  const isVague = ({ returnType }: MethodDefinition): number => Number(returnType === 'java.lang.Object');
  const distinct = new Map(methods.sort((a, b) => isVague(b) - isVague(a)).map((each) => [signatureOf(each), each]));
  return {
    name: data.canonicalName,
    methods: [...distinct].sort(([one], [other]) => compare(one, other)).map(([, each]) => each),
    classes,
    parameters: data.parameters ?? {},
  };
}
