import { fitsLine, writeEnum, writeList, type Field } from '../code';
import { CONTAINER_BASES, isJdkClass } from '../jdk-types';
import { ANY, mapContainer, mapJdkType, problemOfFields, unknownClass, usesOf, type Mapped } from '../mapped';
import { isClassName, isIdentifier, MAX_NESTING, OBJECT, simpleNameOf, type TypeName } from '../type-name';
import type { Catalog, Item } from './catalog';
import { Flag, hasFlag, type ClassFile } from './class-file';
import { constrain } from './constraints';
import { aliasWriter, pojoWriter, withArguments } from './declarations';
import { bind, hasVariable, isLeftOpen, ownTypeOf } from './generics';
import { isConcrete, type Hierarchy } from './hierarchy';
import type { Javadoc } from './javadoc';

/** The superclasses that add no fields. */
const PLAIN_ROOTS = new Set([OBJECT.name, 'java.lang.Record', 'java.lang.Number']);
const FORMS: Readonly<Record<string, string>> = { list: 'array', set: 'set' };
const NO_VALUE: Mapped = { schema: 'z.null()', type: 'null', form: 'null', isRequired: true };
/** Interfaces of the JDK that Hessian fills with a class of the type table. */
const STAND_INS = new Map([
  ['java.lang.CharSequence', 'java.lang.String'],
  ['java.lang.Iterable', 'java.util.List'],
]);

export function missing(className: string): string {
  return `${className} is in none of the jars`;
}

/** Maps the types of class files, and declares the classes that they name. `item` is always the one being made. */
export class ClassMapper {
  /** The classes whose bounds are being mapped. A bound may name its own class. */
  private readonly erasing: ClassFile[] = [];
  private readonly fieldProblems = new Map<ClassFile, string | undefined>();

  constructor(
    private readonly hierarchy: Hierarchy,
    private readonly javadoc: Javadoc,
    private readonly catalog: Catalog,
  ) {}

  map(type: TypeName, item: Item): Mapped {
    const mapped = constrain(this.mapBare(type, item), type, (text) => item.note(text));
    item.use(mapped.uses);
    return mapped;
  }

  private mapBare(type: TypeName, item: Item): Mapped {
    const { name } = type;
    if (type.isVariable) {
      const variable = item.variables.get(name);
      if (variable) item.usedVariables.add(variable);
      return variable ? { schema: variable, type: variable, form: 'any' } : ANY;
    }
    if (name === 'java.lang.Void') return NO_VALUE;
    const standIn = STAND_INS.get(name);
    if (standIn) return declaredAs(name, this.mapBare({ ...type, name: standIn }, item));
    const known = mapJdkType(type, (inner) => this.map(inner, item));
    if (known) return known;
    const file = this.hierarchy.classes.find(name);
    if (file) return this.mapFamily(file, type, item);
    if (!isClassName(name)) return this.unknown(item, name, `${name} has a name that a contract cannot use`);
    if (isJdkClass(name)) return this.unknown(item, name, `${name} is a JDK class with no plain value`);
    return this.unknown(item, name, missing(name), ' Add its jar.');
  }

  private unknown(item: Item, className: string, problem: string, remedy = ''): Mapped {
    item.note(`${problem}, so its values are unknown.${remedy}`);
    return isClassName(className) ? unknownClass(className) : ANY;
  }

  /** A class, together with the subclasses that may stand for it. */
  private mapFamily(file: ClassFile, type: TypeName, item: Item): Mapped {
    const { hierarchy } = this;
    const isAlone = hasFlag(file, Flag.Enum) || this.containerOf(file) || this.problemOf(file);
    const subtypes = isAlone ? [] : hierarchy.subtypesOf(file, type);
    if (subtypes.length === 0) {
      if (isAlone || isConcrete(file)) return this.mapClass(file, type, item);
      const problem = `${file.name} is abstract, and the jars have no class that fits it`;
      return this.unknown(item, file.name, problem, ' Add the jar of its subclasses.');
    }
    const own = ownTypeOf(file);
    const common = file.variables.length > 0 ? hierarchy.subtypesOf(file, own) : subtypes;
    // Some subclasses fit only certain type arguments, so they cannot be in a union that takes any.
    if (common.length !== subtypes.length) return this.mapUnion(file, type, subtypes, item);
    const name = isConcrete(file) ? `Any${simpleNameOf(file.name)}` : undefined;
    const union = this.catalog.declare('union', { className: file.name, variables: file.variables, name }, (union) => {
      union.doc = isConcrete(file) ? [] : this.javadoc.ofClass(file);
      const mapped = this.mapUnion(file, own, common, union);
      const type = fitsLine(mapped.type, 40) ? mapped.type : mapped.type.replace(/^| \| (?![^<]*>)/g, '\n  | ');
      return aliasWriter(union, { ...mapped, type });
    });
    return { ...this.refer(union, file, type, item), form: 'object' };
  }

  private mapUnion(file: ClassFile, type: TypeName, subtypes: readonly TypeName[], item: Item): Mapped {
    const members = [...subtypes, ...(isConcrete(file) ? [type] : [])]
      .map((each) => {
        const member = this.hierarchy.classes.find(each.name)!;
        return { file: member, names: this.fieldNamesOf(member), mapped: this.mapClass(member, each, item) };
      })
      .filter(({ mapped }) => mapped.type !== ANY.type)
      .sort((one, other) => other.names.length - one.names.length);
    if (members.length === 0) return unknownClass(file.name);
    noteSharedConstants(
      members.map((each) => each.file),
      item,
    );
    const alike = new Map<string, typeof members>();
    for (const member of members.filter(({ mapped }) => mapped.form === 'object')) {
      const key = member.names.toSorted().join();
      if (!alike.has(key)) alike.set(key, []);
      alike.get(key)!.push(member);
    }
    for (const group of alike.values()) {
      for (const { file: member, mapped } of group) {
        const isParentOfAll = group.every((other) => this.hierarchy.isA(other.file, member.name));
        if (!isParentOfAll) (mapped.uses![0] as Item).isTagged = true;
      }
    }
    const options = members.map(({ mapped }) => mapped);
    const uses = usesOf(options);
    item.use(uses);
    const schema = writeList(
      `java.union('${file.name}', [`,
      options.map((each) => each.schema),
      '])',
      30,
    );
    return { schema, type: options.map((each) => each.type).join(' | '), form: 'object', uses };
  }

  /** This very class, and none below it. */
  private mapClass(file: ClassFile, type: TypeName, item: Item): Mapped {
    const problem = this.problemOf(file);
    if (problem) return this.unknown(item, file.name, ...problem);
    const container = this.containerOf(file);
    const isEnum = hasFlag(file, Flag.Enum);
    const declared = this.catalog.declare('class', { className: file.name, variables: file.variables }, (declared) => {
      declared.doc = this.javadoc.ofClass(file);
      if (isEnum) return this.enumWriter(file, declared);
      if (!container) return pojoWriter(Object.assign(declared, { hasGetters: true }), this.mapFields(file, declared));
      const fields = this.fieldNamesOf(file);
      if (fields.length > 0)
        declared.note(
          `${file.name} is a collection, so Hessian sends its items and not its fields: ${fields.join(', ')}.`,
        );
      const named = { name: file.name, args: container.args };
      return aliasWriter(
        declared,
        mapContainer(container.helper, named, (inner) => this.map(inner, declared)),
      );
    });
    const mapped = this.refer(declared, file, type, item);
    if (isEnum) return { ...mapped, form: 'string' };
    if (!container) return { ...mapped, form: 'object', pojo: file.variables.length > 0 ? undefined : declared };
    const ofMap = container.args[0]?.name === 'java.lang.String' ? 'object' : 'map';
    return { ...mapped, form: FORMS[container.helper] ?? ofMap };
  }

  private enumWriter(file: ClassFile, item: Item): () => string {
    const constants = file.fields.filter((field) => hasFlag(field, Flag.Enum));
    const docs = new Map(constants.map((each) => [each.name, this.javadoc.ofField(file, each)]));
    return () => writeEnum(item, [...docs.keys()], (name) => docs.get(name)!);
  }

  private mapFields(file: ClassFile, item: Item): Field[] {
    return this.hierarchy.fieldsOf(file).map((field) => ({
      name: field.name,
      mapped: this.map(field.type, item),
      doc: this.javadoc.ofField(field.owner, field),
    }));
  }

  /** The code that names a declaration, with the type's arguments if it is generic. */
  private refer(declared: Item, file: ClassFile, type: TypeName, item: Item): Omit<Mapped, 'form'> {
    const { identifier } = declared;
    const bindings = bind(file.variables, type.args);
    const args = file.variables.map(({ name }, index) => {
      const isBound = isLeftOpen(type.args[index]);
      const isEndless = isBound && (this.erasing.includes(file) || this.erasing.length > MAX_NESTING);
      const argument = isEndless ? OBJECT : bindings.get(name)!;
      if (isBound) this.erasing.push(file);
      const mapped = item.cycle?.has(declared) ? this.mapInCycle(argument, item) : this.map(argument, item);
      if (isBound) this.erasing.pop();
      return mapped;
    });
    return {
      schema: args.length === 0 ? identifier : `${identifier}(${args.map((each) => each.schema).join(', ')})`,
      type: withArguments(
        identifier,
        args.map((each) => each.type),
      ),
      uses: [declared, ...usesOf(args)],
    };
  }

  /** A recursive function ends only if it meets the same schemas again, so an argument must be one that has a name. */
  private mapInCycle(given: TypeName, item: Item): Mapped {
    if (given.isVariable) return this.map({ ...given, annotations: [] }, item);
    const grows = hasVariable(given);
    if (grows) item.note(`${item.className} contains itself with ever other type arguments, so those are unknown.`);
    const argument = grows ? OBJECT : given;
    const key = JSON.stringify(argument, ['name', 'args']);
    const name = isClassName(argument.name) ? `${simpleNameOf(argument.name)}Argument` : 'ArrayArgument';
    const named = this.catalog.declare('argument', { className: key, name }, (alias) =>
      aliasWriter(alias, this.map(JSON.parse(key) as TypeName, alias)),
    );
    return { schema: named.identifier, type: named.identifier, form: 'any', uses: [named] };
  }

  /** The collection of the JDK that the class extends or implements, if any. */
  private containerOf(file: ClassFile): { helper: string; args: readonly TypeName[] } | undefined {
    const found = this.hierarchy.ancestorsOf(file).find(({ type }) => CONTAINER_BASES.has(type.name));
    return found && { helper: CONTAINER_BASES.get(found.type.name)!, args: found.type.args };
  }

  private fieldNamesOf(file: ClassFile): string[] {
    return this.hierarchy.fieldsOf(file).map(({ name }) => name);
  }

  /** Why the class cannot be described, and the remedy if there is one. */
  private problemOf(file: ClassFile): [problem: string, remedy?: string] | undefined {
    if (hasFlag(file, Flag.Enum)) {
      const areNames = file.fields.every((field) => !hasFlag(field, Flag.Enum) || isIdentifier(field.name));
      return areNames ? undefined : [`${file.name} has a constant that a contract cannot name`];
    }
    if (this.containerOf(file)) return undefined;
    const root = this.hierarchy.rootOf(file);
    if (isJdkClass(root) && !PLAIN_ROOTS.has(root)) return [`${file.name} extends the JDK's ${root}`];
    if (!PLAIN_ROOTS.has(root))
      return [`${file.name} extends a class that is in none of the jars`, ` Add the jar of ${root}.`];
    if (!this.fieldProblems.has(file)) this.fieldProblems.set(file, problemOfFields(this.fieldNamesOf(file)));
    const problem = this.fieldProblems.get(file);
    return problem === undefined ? undefined : [`${file.name} ${problem}`];
  }
}

/** A constant is only its name here, so in a union it goes to Java as the first enum that has that name. */
function noteSharedConstants(files: readonly ClassFile[], item: Item): void {
  const owners = new Map<string, ClassFile>();
  for (const file of files) {
    for (const { name } of file.fields.filter((field) => hasFlag(field, Flag.Enum))) {
      const first = owners.get(name);
      if (!first) owners.set(name, file);
      else item.note(`${first.name} and ${file.name} both have ${name}, which always goes to Java as the first's.`);
    }
  }
}

/** The same values, under another type in signatures. */
export function declaredAs(className: string, mapped: Mapped): Mapped {
  return { ...mapped, schema: `java.declared('${className}', ${mapped.schema})` };
}
