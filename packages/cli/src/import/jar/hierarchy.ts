import { capitalize } from '../jdk-types';
import { compare, type TypeName } from '../type-name';
import { Flag, hasFlag, type ClassFile, type JavaField, type JavaMethod } from './class-file';
import type { ClassPath } from './class-path';
import { bind, erasureOf, ownTypeOf, substitute, unify, type Bindings } from './generics';

const MAX_ANCESTORS = 250;
/** An interface may repeat these, but a reference answers them itself. */
const OBJECT_METHODS = new Set(['toString()', 'hashCode()', 'equals(java.lang.Object)']);

/** A class or one of its supertypes, with the type arguments that it has there. */
export interface Ancestor {
  readonly type: TypeName;
  /** Undefined if no jar has it. */
  readonly file: ClassFile | undefined;
  readonly bindings: Bindings;
  /** It is the class itself, or is reached through `extends` alone. */
  readonly isSuperclass: boolean;
}

export interface InheritedField extends JavaField {
  readonly owner: ClassFile;
}

export interface InheritedMethod extends JavaMethod {
  readonly owner: ClassFile;
  /** Its name and the erasures of its parameters' resolved types. */
  readonly signature: string;
  /** As its owner declares it. */
  readonly declared: JavaMethod;
  /** The erased parameters of every declaration of it, its owner's included. */
  readonly erasures: readonly (readonly TypeName[])[];
}

/** Answers what a class inherits and what may stand for it, with type arguments resolved. */
export class Hierarchy {
  private readonly ancestors = new Map<ClassFile, Ancestor[]>();
  private readonly fields = new Map<ClassFile, InheritedField[]>();
  private readonly implementations = new Map<ClassFile, ClassFile[]>();

  constructor(readonly classes: ClassPath) {}

  /** The class itself comes first, and a superclass after its subclass. Their types use the class's own variables. */
  ancestorsOf(file: ClassFile): readonly Ancestor[] {
    if (!this.ancestors.has(file)) this.ancestors.set(file, this.ancestorsOfType(ownTypeOf(file)));
    return this.ancestors.get(file)!;
  }

  isA(file: ClassFile, name: string): boolean {
    return this.ancestorsOf(file).some(({ type }) => type.name === name);
  }

  /** The first superclass that no jar has, which mostly is Object. */
  rootOf(file: ClassFile): string {
    return this.ancestorsOf(file).findLast(({ isSuperclass }) => isSuperclass)!.type.name;
  }

  /** The fields that travel, inherited ones first. Each has the annotations of its getter too. */
  fieldsOf(file: ClassFile): readonly InheritedField[] {
    if (!this.fields.has(file)) this.fields.set(file, collectFields(this.ancestorsOf(file)));
    return this.fields.get(file)!;
  }

  /** The methods that can be called on an interface, in the order of their signatures. */
  methodsOf(file: ClassFile): InheritedMethod[] {
    const methods = new Map<string, InheritedMethod>();
    for (const { file: owner, bindings } of this.ancestorsOfType({ name: file.name, args: [] })) {
      if (!owner || !hasFlag(owner, Flag.Interface)) continue;
      for (const declared of owner.methods) {
        if (!hasFlag(declared, Flag.Public) || hasFlag(declared, Flag.Static | Flag.Synthetic)) continue;
        const all = bind(declared.variables, [], bindings);
        const resolve = (type: TypeName): TypeName => substitute(type, all);
        const params = declared.params.map(resolve);
        const signature = `${declared.name}(${params.map(erasureOf).join(', ')})`;
        const known = methods.get(signature);
        if (OBJECT_METHODS.has(signature)) continue;
        const erasures = [...(known?.erasures ?? []), declared.erasedParams];
        if (known && !this.isA(owner, known.owner.name)) {
          methods.set(signature, { ...known, params: withConstraintsOf(params, known.params), erasures });
          continue;
        }
        const [result, thrown] = [resolve(declared.result), declared.thrown.map(resolve)];
        const method = { ...declared, owner, declared, signature, result, thrown, erasures };
        methods.set(signature, { ...method, params: withConstraintsOf(known?.params, params) });
      }
    }
    return [...methods.values()].sort((one, other) => compare(one.signature, other.signature));
  }

  /** The classes below this one whose instances can travel. */
  implementationsOf(file: ClassFile): readonly ClassFile[] {
    let found = this.implementations.get(file);
    if (!found) {
      found = this.classes.descendantsOf(file.name).filter((each) => isConcrete(each) && !each.isLocal);
      // Of the classes that implement an interface, some may be no data at all.
      const data = found.filter((each) => this.isSerializable(each));
      this.implementations.set(file, (found = data.length > 0 ? data : found));
    }
    return found;
  }

  isSerializable(file: ClassFile): boolean {
    return hasFlag(file, Flag.Enum) || this.isA(file, 'java.io.Serializable');
  }

  /** The types of the subclasses that fit the type's arguments: an `OrderPage` is no `Page<Customer>`. */
  subtypesOf(file: ClassFile, type: TypeName): TypeName[] {
    return this.implementationsOf(file).flatMap((subclass) => {
      const inherited = this.ancestorsOf(subclass).find((each) => each.type.name === file.name)!;
      const found = new Map<string, TypeName>();
      if (!unify(inherited.type, type, found)) return [];
      const args = subclass.variables.map(({ name }) => found.get(name) ?? { name: '?', args: [] });
      return [{ name: subclass.name, args }];
    });
  }

  private ancestorsOfType(start: TypeName): Ancestor[] {
    const found = new Map<string, Ancestor>();
    const add = (type: TypeName, isSuperclass: boolean): void => {
      if (found.has(type.name)) return;
      if (found.size === MAX_ANCESTORS)
        throw new Error(`${start.name} has over ${MAX_ANCESTORS} supertypes, which is the limit.`);
      const file = this.classes.find(type.name);
      found.set(type.name, { type, file, isSuperclass, bindings: bind(file?.variables ?? [], type.args) });
    };
    add(start, true);
    for (const { file, bindings, isSuperclass } of found.values()) {
      for (const [index, supertype] of file?.supertypes.entries() ?? []) {
        // Every interface names Object as its superclass.
        if (index > 0 || isSuperclass) add(substitute(supertype, bindings), isSuperclass && index === 0);
      }
    }
    return [...found.values()];
  }
}

function collectFields(ancestors: readonly Ancestor[]): InheritedField[] {
  const fields = new Map<string, InheritedField>();
  for (const { file: owner, bindings, isSuperclass } of ancestors.toReversed()) {
    if (!owner || !isSuperclass) continue;
    const annotated = owner.methods.filter(({ params, result }) => params.length === 0 && result.annotations);
    const getters = new Map(annotated.map(({ name, result }) => [name, result.annotations!]));
    for (const { name, flags, isDeprecated, type: own } of owner.fields) {
      if (hasFlag({ flags }, Flag.Static | Flag.Transient | Flag.Synthetic)) continue;
      const ofGetter = getters.get(`get${capitalize(name)}`) ?? getters.get(`is${capitalize(name)}`);
      // A getter may make a value of a null field, so only its constraints count, and not what it tells a compiler.
      const constraints = ofGetter?.filter(({ className }) => className.includes('.validat'));
      const type = constraints ? { ...own, annotations: [...(own.annotations ?? []), ...constraints] } : own;
      fields.set(name, { name, flags, isDeprecated, owner, type: substitute(type, bindings) });
    }
  }
  return [...fields.values()];
}

/** An enum whose constants have bodies is marked as abstract. */
export function isConcrete(file: ClassFile): boolean {
  return hasFlag(file, Flag.Enum) || !hasFlag(file, Flag.Interface | Flag.Abstract);
}

/** In Bean Validation, an override keeps the constraints on the parameters of the method that it overrides. */
function withConstraintsOf(overridden: readonly TypeName[] | undefined, params: readonly TypeName[]): TypeName[] {
  return params.map((own, index) =>
    own.annotations?.length || !overridden ? own : { ...own, annotations: overridden[index].annotations },
  );
}
