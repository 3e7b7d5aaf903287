import type { Annotation, TypeName } from '../type-name';
import { annotate, readAnnotations, type PlacedAnnotation } from './annotations';
import { Bytes, MalformedClass } from './bytes';
import { ConstantPool } from './constant-pool';
import { parseClassSignature, parseFieldSignature, parseMethodSignature } from './signature';
import type { ClassSignature, MethodSignature } from './signature';

export const Flag = {
  Public: 0x1,
  Static: 0x8,
  Transient: 0x80,
  Interface: 0x200,
  Abstract: 0x400,
  Synthetic: 0x1000,
  Annotation: 0x2000,
  Enum: 0x4000,
} as const;

const MAGIC = 0xcafebabe;

export interface ClassHeader {
  /** As `Class.getName()` gives it. All names in a class file are a stranger's text. */
  readonly name: string;
  readonly flags: number;
  /** The superclass, and then the interfaces. */
  readonly supertypeNames: readonly string[];
}

export interface Member {
  readonly name: string;
  readonly flags: number;
  readonly isDeprecated: boolean;
}

export interface JavaField extends Member {
  readonly type: TypeName;
}

export interface JavaMethod extends Member, MethodSignature {
  /** The parameters' types as Java erases them, by which a call finds the method. */
  readonly erasedParams: readonly TypeName[];
  /** A compiler keeps them only if it is told to. */
  readonly paramNames: readonly string[] | undefined;
}

export interface ClassFile extends ClassHeader, ClassSignature, Member {
  readonly fields: readonly JavaField[];
  readonly methods: readonly JavaMethod[];
  readonly annotations: readonly Annotation[];
  readonly isNested: boolean;
  /** It is anonymous, or declared in a method. */
  readonly isLocal: boolean;
}

type Attributes = ReadonlyMap<string, Bytes>;

export function hasFlag({ flags }: { readonly flags: number }, anyOf: number): boolean {
  return (flags & anyOf) !== 0;
}

/** Reads just enough to know a class's place among the others. Throws a MalformedClass. */
export function readClassHeader(buffer: Buffer): ClassHeader {
  return new ClassReader(buffer).header;
}

/** Reads the declarations in a class file, and none of its code. Throws a MalformedClass. */
export function readClassFile(buffer: Buffer): ClassFile {
  return new ClassReader(buffer).readRest();
}

class ClassReader {
  readonly header: ClassHeader;
  private readonly input: Bytes;
  private readonly pool: ConstantPool;

  constructor(buffer: Buffer) {
    const input = (this.input = new Bytes(buffer));
    if (input.u4() !== MAGIC) throw new MalformedClass('it does not start as a class file does');
    // The version is of no use: later ones only add attributes.
    input.skip(4);
    const pool = (this.pool = new ConstantPool(buffer, input));
    const [flags, name, superclass] = [input.u2(), pool.className(input.u2()), input.u2()];
    const supertypes = [...(superclass ? [superclass] : []), ...input.list(() => input.u2())];
    this.header = { name, flags, supertypeNames: supertypes.map((index) => pool.className(index)) };
  }

  readRest(): ClassFile {
    const { input, header } = this;
    const fields = input.list(() => this.field());
    const methods = input.list(() => this.method());
    const attributes = this.attributes();
    const signature = this.signatureIn(attributes);
    const generic = signature === undefined ? undefined : parseClassSignature(signature);
    const annotations = this.annotationsIn(attributes).map(({ annotation }) => annotation);
    return {
      ...header,
      variables: generic?.variables ?? [],
      // The header is what the JVM goes by, and tools that rewrite classes may leave the signature behind.
      supertypes: header.supertypeNames.map((name, index) =>
        generic?.supertypes[index]?.name === name ? generic.supertypes[index] : { name, args: [] },
      ),
      fields,
      methods,
      annotations,
      isDeprecated: attributes.has('Deprecated'),
      isNested: this.nestedClassesIn(attributes).includes(header.name),
      isLocal: attributes.has('EnclosingMethod'),
    };
  }

  /** Its callers name each property, since spreading one for each member is slow. */
  private member(): Member & { descriptor: string; attributes: Attributes } {
    const { input, pool } = this;
    const [flags, name, descriptor] = [input.u2(), pool.text(input.u2()), pool.text(input.u2())];
    const attributes = this.attributes();
    return { name, flags, isDeprecated: attributes.has('Deprecated'), descriptor, attributes };
  }

  private field(): JavaField {
    const { name, flags, isDeprecated, descriptor, attributes } = this.member();
    const type = parseFieldSignature(this.signatureIn(attributes) ?? descriptor);
    return { name, flags, isDeprecated, type: annotate(type, this.annotationsIn(attributes)) };
  }

  private method(): JavaMethod {
    const { name, flags, isDeprecated, descriptor, attributes } = this.member();
    const erased = parseMethodSignature(descriptor);
    const signature = this.signatureIn(attributes);
    const generic = signature === undefined || signature === descriptor ? erased : parseMethodSignature(signature);
    // A signature leaves out the parameters that a compiler adds, as to the constructor of an enum.
    const { variables, params, result, thrown } = generic.params.length === erased.params.length ? generic : erased;
    const placed = this.annotationsIn(attributes);
    const about = (index?: number): PlacedAnnotation[] => placed.filter(({ parameter }) => parameter === index);
    const exceptions = attributes.get('Exceptions');
    const erasedThrown = exceptions?.list(() => ({ name: this.pool.className(exceptions.u2()), args: [] })) ?? [];
    return {
      name,
      flags,
      isDeprecated,
      variables,
      params: params.map((param, index) => annotate(param, about(index))),
      result: annotate(result, about(undefined)),
      thrown: thrown.length > 0 ? thrown : erasedThrown,
      erasedParams: erased.params,
      paramNames: this.paramNamesIn(attributes),
    };
  }

  private attributes(): Attributes {
    const { input, pool } = this;
    return new Map(input.list(() => [pool.text(input.u2()), input.take(input.u4())]));
  }

  private signatureIn(attributes: Attributes): string | undefined {
    const input = attributes.get('Signature');
    return input && this.pool.text(input.u2());
  }

  private annotationsIn(attributes: Attributes): PlacedAnnotation[] {
    let placed: PlacedAnnotation[] = [];
    for (const [name, input] of attributes)
      if (name.endsWith('Annotations')) placed = placed.concat(readAnnotations(name, input, this.pool));
    return placed;
  }

  private paramNamesIn(attributes: Attributes): string[] | undefined {
    const input = attributes.get('MethodParameters');
    const indexes = input?.list(() => input.take(4).u2(), input.u1());
    return indexes?.includes(0) ? undefined : indexes?.map((index) => this.pool.text(index));
  }

  private nestedClassesIn(attributes: Attributes): string[] {
    const input = attributes.get('InnerClasses');
    return input?.list(() => this.pool.className(input.take(8).u2())) ?? [];
  }
}
