import { printable } from '#core';
import type { Definition, MethodDefinition } from './definition';
import { ANY, orNull, TypeMapper, type DeclaredClass, type Mapped } from './type-mapper';
import { isClassName, isIdentifier } from './type-name';

/** Marks the files that a later import may replace. */
export const HEADER =
  '// Written by `beanwire import`, which replaces this file for as long as it starts with this line.';
/** File systems allow 255 bytes. */
const MAX_FILE_NAME = 230;
/** Comparing overloads takes the square of their number. */
const MAX_OVERLOADS = 100;
const RESERVED_METHODS = new Set(['then', 'constructor', '__proto__', '$invoke', '$invokeAsync', '$echo']);
const FUTURE = /^java\.util\.concurrent\.CompletableFuture(?:<(.*)>)?$/;
/** A type variable keeps its name only as a type argument. Elsewhere a definition cannot tell it from Object. */
const MAYBE_ERASED = /^java\.lang\.Object(\[\])*$/;
const ERASED_NOTE =
  '  // Note: java.any() stands for Object, or for a type variable that Java erased. Narrow it if you can.';

export interface ContractSource {
  /** A plain name, with no folder. */
  readonly fileName: string;
  readonly text: string;
  /** What could not be mapped. */
  readonly notes: readonly string[];
}

interface Overload {
  readonly signature: string;
  readonly params: readonly Mapped[];
  readonly result: string;
  readonly mayBeErased: boolean;
}

export function writeContract(definition: Definition): ContractSource {
  return new ContractWriter(definition).write();
}

class ContractWriter {
  private readonly types: TypeMapper;
  /** The POJOs that tell overloads apart, each with the name of its fields' constant. */
  private readonly strictFields = new Map<DeclaredClass, string>();

  constructor(private readonly definition: Definition) {
    this.types = new TypeMapper(definition);
  }

  write(): ContractSource {
    const { definition, types } = this;
    if (!isClassName(definition.name) || Buffer.byteLength(definition.name) > MAX_FILE_NAME)
      throw new Error(
        `"${printable(definition.name)}" cannot name a Java interface, so no file can be written for it.`,
      );
    const wireName = types.wireNameOf(definition.name);
    const identifier = types.identifierFor(wireName);
    const methods = [...this.overloadsByName()].map(([name, overloads]) => this.writeMethod(name, overloads));
    const [enums, pojos]: string[][] = [[], []];
    // A POJO's fields add to the map while it is walked.
    for (const each of types.declared.values()) {
      if (each.constants.length > 0) enums.push(writeEnum(each));
      else pojos.push(this.writePojo(each));
    }
    const body = [
      ...enums,
      ...pojos,
      [`export abstract class ${identifier} extends contract('${wireName}', {`, ...methods, '}) {}'].join('\n'),
    ].join('\n\n');
    const uses = (name: string, after: string): boolean => new RegExp(`[ (\\[]${name}\\${after}`).test(body);
    const imported = ['contract', ...(uses('java', '.') ? ['java'] : []), ...(uses('method', '(') ? ['method'] : [])];
    const notes = [...types.notes];
    const head = [
      HEADER,
      ...notes.map((note) => `// Note: ${note}`),
      `import { ${imported.join(', ')} } from 'beanwire';`,
      ...(uses('z', '.') ? ["import { z } from 'zod';"] : []),
    ];
    return { fileName: `${definition.name}.ts`, text: `${head.join('\n')}\n\n${body}\n`, notes };
  }

  private overloadsByName(): Map<string, Overload[]> {
    const byName = new Map<string, Overload[]>();
    for (const method of this.definition.methods) {
      const signature = `${method.name}(${method.parameterTypes.join(', ')})`;
      const known = byName.get(method.name) ?? [];
      const mapped = known.length < MAX_OVERLOADS ? this.mapMethod(method, signature) : 'it has too many overloads';
      if (typeof mapped === 'string') this.types.note(`${printable(signature)} is left out: ${mapped}.`);
      else byName.set(method.name, [...known, mapped]);
    }
    return byName;
  }

  /** Or the reason why it cannot be in a contract. */
  private mapMethod({ name, parameterTypes, returnType }: MethodDefinition, signature: string): Overload | string {
    if (!isIdentifier(name) || RESERVED_METHODS.has(name)) return 'a contract cannot have a method of that name';
    const isCallback = (_type: string, index: number): boolean =>
      Object.hasOwn(this.definition.parameters, `${name}.${index}.callback`);
    if (parameterTypes.some(isCallback))
      return "it takes a callback, whose methods Dubbo doesn't publish. Declare it with callback()";
    if (parameterTypes.some((type) => type.startsWith('org.apache.dubbo.common.stream.StreamObserver')))
      return "it streams, and Dubbo doesn't publish of what. Declare it with stream()";
    const params = parameterTypes.map((type) => this.types.map(type));
    const result = this.mapResult(returnType, signature);
    if (result === undefined || !params.every((param) => param !== undefined)) return 'it has a malformed type';
    const mayBeErased = [...parameterTypes, returnType].some((type) => MAYBE_ERASED.test(type));
    return { signature, params, result, mayBeErased };
  }

  private mapResult(returnType: string, signature: string): string | undefined {
    const future = FUTURE.exec(returnType);
    const type = future ? future[1] : returnType;
    if (type === undefined) {
      this.types.note(`${signature} returns a CompletableFuture, and Dubbo doesn't publish of what, so it is unknown.`);
      return ANY.schema;
    }
    if (type === 'void' || type === 'java.lang.Void') return 'z.void()';
    const mapped = this.types.map(type);
    return mapped && orNull(mapped).schema;
  }

  private writeMethod(name: string, overloads: readonly Overload[]): string {
    const written = overloads.map((overload, position) => {
      const strict = new Set<number>();
      for (const [otherPosition, other] of overloads.entries()) {
        if (other === overload || !mayOverlap(overload, other)) continue;
        const at = overload.params.findIndex(({ pojo }, index) => pojo && pojo !== (other.params[index].pojo ?? pojo));
        if (at >= 0) strict.add(at);
        else if (position < otherPosition)
          this.types.note(`a call that fits both ${overload.signature} and ${other.signature} is refused. Delete one.`);
      }
      const params = overload.params.map((param, index) => orNull(strict.has(index) ? this.strictly(param) : param));
      return `method([${params.map(({ schema }) => schema).join(', ')}], ${overload.result})`;
    });
    const note = overloads.some(({ mayBeErased }) => mayBeErased) ? [ERASED_NOTE] : [];
    if (written.length === 1) return [...note, `  ${propertyKeyOf(name)}: ${written[0]},`].join('\n');
    return [...note, `  ${propertyKeyOf(name)}: [`, ...written.map((each) => `    ${each},`), '  ],'].join('\n');
  }

  /** Any object fits a POJO whose fields may all be null, unless its other keys count against it. */
  private strictly(param: Mapped): Mapped {
    const pojo = param.pojo!;
    const fields = this.strictFields.get(pojo) ?? this.types.identifierFor(`${pojo.identifier}Fields`);
    this.strictFields.set(pojo, fields);
    return { ...param, schema: `java.object('${pojo.className}', ${fields}).strict()` };
  }

  private writePojo(pojo: DeclaredClass): string {
    const { identifier, className } = pojo;
    const [members, schemas]: string[][] = [[], []];
    for (const [name, text] of pojo.fields) {
      let mapped = this.types.map(text);
      if (!mapped) this.types.note(`${className}.${name} has a malformed type, so its values are unknown.`);
      mapped ??= ANY;
      const { schema, type } = mapped === ANY ? { ...ANY, schema: 'java.any().optional()' } : orNull(mapped, 'nullish');
      const key = propertyKeyOf(name);
      members.push(
        `  ${key}${mapped.isPrimitive ? `: ${type}` : `?: ${type}${mapped.form === 'any' ? '' : ' | undefined'}`};`,
      );
      if (MAYBE_ERASED.test(text)) schemas.push(ERASED_NOTE);
      schemas.push(mapped.isLate ? `  get ${key}() {\n    return ${schema};\n  },` : `  ${key}: ${schema},`);
    }
    const shape = ['{', ...schemas, '}'].join('\n');
    const fields = this.strictFields.get(pojo);
    // The annotation lets classes refer to each other in any order, and in cycles.
    return [
      `export interface ${identifier} {`,
      ...members,
      '}',
      ...(fields ? [`const ${fields} = ${shape};`] : []),
      `export const ${identifier}: z.ZodType<${identifier}, ${identifier}> = java.object('${className}', ${fields ?? shape});`,
    ].join('\n');
  }
}

function mayOverlap({ params }: Overload, other: Overload): boolean {
  const isAlike = ({ form }: Mapped, index: number): boolean =>
    form === other.params[index].form || [form, other.params[index].form].includes('any');
  return params.length === other.params.length && params.every(isAlike);
}

function writeEnum({ identifier, className, constants }: DeclaredClass): string {
  return [
    `export const ${identifier} = java.enum('${className}', [${constants.map((each) => `'${each}'`).join(', ')}]);`,
    `export type ${identifier} = z.output<typeof ${identifier}>;`,
  ].join('\n');
}

/** TypeScript's tables of Unicode letters may be older than Node's. */
function propertyKeyOf(name: string): string {
  return /^[\w$]+$/.test(name) ? name : `'${name}'`;
}
