import { printable } from '#core';
import type { ClassDefinition, Definition } from './definition';
import { capitalize, CONTAINERS, PRIMITIVE_NAMES, SCALARS } from './jdk-types';
import { isIdentifier, parseTypeName, toBinaryName, type TypeName } from './type-name';

/** A Java type as source code. */
export interface Mapped {
  /** An expression for the schema. Only the nullable forms box a primitive. */
  readonly schema: string;
  /** The TypeScript type of its values. */
  readonly type: string;
  /** Values of the same form may fit both types, so overloads must differ in it. */
  readonly form: string;
  readonly isPrimitive?: boolean;
  /** It names a POJO, which may be declared further down. */
  readonly isLate?: boolean;
  readonly pojo?: DeclaredClass;
}

/** An enum or a POJO that the file must declare. */
export interface DeclaredClass extends ClassDefinition {
  readonly identifier: string;
  readonly className: string;
}

export const ANY: Mapped = { schema: 'java.any()', type: 'unknown', form: 'any' };
/** Globals that the file or its compiled form relies on. */
const TAKEN = ['Array', 'Date', 'Map', 'Object', 'Promise', 'Record', 'Reflect', 'Set', 'Symbol', 'Uint8Array'];
/** A zod shape cannot have these. */
const UNUSABLE_FIELDS = new Set(['__proto__', '_zod']);

export function orNull({ schema, type, isPrimitive }: Mapped, wrapper = 'nullable'): Pick<Mapped, 'schema' | 'type'> {
  if (isPrimitive || schema === ANY.schema) return { schema, type };
  return { schema: `${schema}.${wrapper}()`, type: type === ANY.type ? type : `${type} | null` };
}

/** Maps the types of one definition. Only names that `parseTypeName` or `isIdentifier` has passed get into code. */
export class TypeMapper {
  /** By canonical name. It grows as types are mapped. */
  readonly declared = new Map<string, DeclaredClass>();
  /** What could not be mapped, as sentences of one line. */
  readonly notes = new Set<string>();
  /** Each with the last number that was put after it. */
  private readonly identifiers = new Map(TAKEN.map((name) => [name, 1]));
  private readonly unusable = new Map<string, Mapped>();

  constructor(private readonly definition: Definition) {}

  note(text: string): void {
    this.notes.add(printable(text, 600));
  }

  /** Undefined if the text is no Java type. */
  map(text: string): Mapped | undefined {
    const type = parseTypeName(text);
    return type && this.mapType(type);
  }

  /** A name for the class that nothing else in the file has. */
  identifierFor(className: string): string {
    const simple = className.slice(className.lastIndexOf('.') + 1).replaceAll('$', '');
    const base = /^\p{L}/u.test(simple) ? capitalize(simple) : `Java${simple}`;
    let identifier = base;
    for (let count = this.identifiers.get(base) ?? 1; this.identifiers.has(identifier);) {
      identifier = `${base}${++count}`;
      this.identifiers.set(base, count);
    }
    this.identifiers.set(identifier, 1);
    return identifier;
  }

  wireNameOf(canonical: string): string {
    const { name, outer } = toBinaryName(canonical);
    const isCertain = !outer || outer === this.definition.name || this.definition.classes.has(outer);
    if (!isCertain)
      this.note(`${canonical} is written as the nested class ${name}, since ${outer} looks like a class.`);
    return name;
  }

  private mapType(type: TypeName): Mapped {
    const { name, args } = type;
    if (name === 'java.lang.Object' || name === '?') return ANY;
    if (name === '[]') return this.mapArray(args[0]);
    const scalar = SCALARS.get(name);
    if (scalar)
      return {
        schema: `java.${scalar[0]}()`,
        type: scalar[1],
        form: scalar[1],
        isPrimitive: PRIMITIVE_NAMES.has(name),
      };
    const helper = CONTAINERS.get(name);
    return helper ? this.mapContainer(helper, type) : (this.unusable.get(name) ?? this.mapClass(name));
  }

  private mapArray(component: TypeName): Mapped {
    if (component.name === 'byte') return { schema: 'java.bytes()', type: 'Uint8Array', form: 'bytes' };
    const item = this.mapType(component);
    const { schema, type } = orNull(item);
    return { schema: `java.array(${schema})`, type: `Array<${type}>`, form: 'array', isLate: item.isLate };
  }

  private mapContainer(helper: string, { name, args }: TypeName): Mapped {
    const [first = ANY, second = ANY] = args.slice(0, 2).map((each) => this.mapType(each));
    const isLate = first.isLate || second.isLate;
    const named = name === `java.util.${capitalize(helper)}` ? '' : `, '${name}'`;
    const { schema, type } = orNull(helper === 'map' ? second : first);
    if (helper !== 'map') {
      const [generic, form] = helper === 'set' ? ['Set', 'set'] : ['Array', 'array'];
      return { schema: `java.${helper}(${schema}${named})`, type: `${generic}<${type}>`, form, isLate };
    }
    if (args[0]?.name === 'java.lang.String')
      return { schema: `java.record(${schema}${named})`, type: `Record<string, ${type}>`, form: 'object', isLate };
    return {
      schema: `java.map(${first.schema}, ${schema}${named})`,
      type: `Map<${first.type}, ${type}>`,
      form: 'map',
      isLate,
    };
  }

  private mapClass(name: string): Mapped {
    let declared = this.declared.get(name);
    if (!declared) {
      const found = this.definition.classes.get(name);
      const className = this.wireNameOf(name);
      const problem = mappingProblemOf(name, found);
      if (problem) {
        this.note(`${name} ${problem}, so its values are unknown.`);
        const mapped = { ...ANY, schema: `java.declared('${className}', java.any())` };
        this.unusable.set(name, mapped);
        return mapped;
      }
      this.declared.set(name, (declared = { ...found!, className, identifier: this.identifierFor(className) }));
    }
    const names = { schema: declared.identifier, type: declared.identifier };
    if (declared.constants.length > 0) return { ...names, form: 'string' };
    return { ...names, form: 'object', isLate: true, pojo: declared };
  }
}

function mappingProblemOf(name: string, found: ClassDefinition | undefined): string | undefined {
  if (found?.constants.length) {
    const { constants } = found;
    const areNames = constants.every(isIdentifier) && new Set(constants).size === constants.length;
    return areNames ? undefined : 'is an enum whose toString() hides the names of its constants';
  }
  if (/^(java|javax|jdk|sun)\./.test(name)) return 'is a JDK class with no plain value';
  if (!found) return 'is not described in the definition';
  if (found.fields.length === 0) return 'has no fields, and may be an interface';
  const unusable = found.fields.find(([field]) => !isIdentifier(field) || UNUSABLE_FIELDS.has(field));
  return unusable && `has a field that a contract cannot name (${JSON.stringify(unusable[0])})`;
}
