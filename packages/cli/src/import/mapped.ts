import { capitalize, CONTAINERS, PRIMITIVE_NAMES, SCALARS } from './jdk-types';
import { isIdentifier, OBJECT, type TypeName } from './type-name';

/** A Java type as source code. */
export interface Mapped {
  /** An expression for the schema. Only the nullable forms box a primitive. */
  readonly schema: string;
  /** The TypeScript type of its values. */
  readonly type: string;
  /** Values of the same form may fit both types, so overloads must differ in it. */
  readonly form: string;
  /** It is a primitive, or an annotation forbids null. */
  readonly isRequired?: boolean;
  /** The declarations that the code names. */
  readonly uses?: readonly Declaration[];
  readonly pojo?: Pojo;
}

/** Something that a file declares under a name. */
export interface Declaration {
  readonly identifier: string;
  /** The lines of its comment. */
  readonly doc?: readonly string[];
}

export interface Pojo extends Declaration {
  readonly className: string;
  /** The name of a constant with its fields, once an overload needs a strict form of it. */
  strictFields?: string;
}

export const ANY: Mapped = { schema: 'java.any()', type: 'unknown', form: 'any' };

/** A class whose values the import cannot describe. */
export function unknownClass(className: string): Mapped {
  return { ...ANY, schema: `java.declared('${className}', java.any())` };
}

export function orNull(mapped: Mapped, wrapper = 'nullable'): Mapped {
  const { schema, type, isRequired } = mapped;
  if (isRequired || schema === ANY.schema) return mapped;
  return { ...mapped, schema: `${schema}.${wrapper}()`, type: type === ANY.type ? type : `${type} | null` };
}

export function usesOf(parts: readonly Mapped[]): Declaration[] {
  return parts.flatMap(({ uses = [] }) => uses);
}

/** Why a POJO with these fields cannot be written, if it cannot. A zod shape has no place for some names. */
export function problemOfFields(names: readonly string[]): string | undefined {
  const unusable = names.find((name) => !isIdentifier(name) || name === '__proto__' || name === '_zod');
  return unusable === undefined ? undefined : `has a field that a contract cannot name (${JSON.stringify(unusable)})`;
}

/** Maps an array or a class of the type table, and returns undefined for any other. */
export function mapJdkType(type: TypeName, mapInner: (inner: TypeName) => Mapped): Mapped | undefined {
  const { name, args } = type;
  if (name === OBJECT.name || name === '?') return ANY;
  if (name === '[]') {
    if (args[0].name === 'byte') return { schema: 'java.bytes()', type: 'Uint8Array', form: 'bytes' };
    const { schema, type, uses } = orNull(mapInner(args[0]));
    return { schema: `java.array(${schema})`, type: `Array<${type}>`, form: 'array', uses };
  }
  const scalar = SCALARS.get(name);
  if (scalar)
    return { schema: `java.${scalar[0]}()`, type: scalar[1], form: scalar[1], isRequired: PRIMITIVE_NAMES.has(name) };
  const helper = CONTAINERS.get(name);
  return helper === undefined ? undefined : mapContainer(helper, type, mapInner);
}

export function mapContainer(helper: string, { name, args }: TypeName, mapInner: (inner: TypeName) => Mapped): Mapped {
  const [first = ANY, second = ANY] = args.slice(0, 2).map((each) => mapInner(each));
  const uses = usesOf([first, second]);
  const named = name === `java.util.${capitalize(helper)}` ? '' : `, '${name}'`;
  const { schema, type } = orNull(helper === 'map' ? second : first);
  if (helper !== 'map') {
    const [generic, form] = helper === 'set' ? ['Set', 'set'] : ['Array', 'array'];
    return { schema: `java.${helper}(${schema}${named})`, type: `${generic}<${type}>`, form, uses };
  }
  if (args[0]?.name === 'java.lang.String')
    return { schema: `java.record(${schema}${named})`, type: `Record<string, ${type}>`, form: 'object', uses };
  const types = `${first.type}, ${type}`;
  return { schema: `java.map(${first.schema}, ${schema}${named})`, type: `Map<${types}>`, form: 'map', uses };
}
