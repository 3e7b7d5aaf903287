import { printable } from '#core';
import type { ClassDefinition, Definition } from './definition';
import { Identifiers } from './identifiers';
import { isJdkClass } from './jdk-types';
import { mapJdkType, problemOfFields, unknownClass, type Mapped, type Pojo } from './mapped';
import { isIdentifier, parseTypeName, toBinaryName, type TypeName } from './type-name';

const USE_THE_JAR = 'Import the API jar to get the names';

/** An enum or a POJO that the file must declare. */
export interface DeclaredClass extends ClassDefinition, Pojo {}

/** Maps the types of one definition. Only names that `parseTypeName` or `isIdentifier` has passed get into code. */
export class TypeMapper {
  /** The key is the canonical name. It grows as types are mapped. */
  readonly declared = new Map<string, DeclaredClass>();
  /** What could not be mapped, as sentences of one line. */
  readonly notes = new Set<string>();
  readonly identifiers = new Identifiers();
  private readonly unusable = new Map<string, Mapped>();

  constructor(private readonly definition: Definition) {}

  note(text: string): void {
    this.notes.add(printable(text, 600));
  }

  /** Returns undefined if the text is no Java type. */
  map(text: string): Mapped | undefined {
    const type = parseTypeName(text);
    return type && this.mapType(type);
  }

  wireNameOf(canonical: string): string {
    const { name, outer } = toBinaryName(canonical);
    const isCertain = !outer || outer === this.definition.name || this.definition.classes.has(outer);
    if (!isCertain)
      this.note(`${canonical} is written as the nested class ${name}, since ${outer} looks like a class.`);
    return name;
  }

  private mapType(type: TypeName): Mapped {
    const known = mapJdkType(type, (inner) => this.mapType(inner)) ?? this.unusable.get(type.name);
    return known ?? this.mapClass(type.name);
  }

  private mapClass(name: string): Mapped {
    let declared = this.declared.get(name);
    if (!declared) {
      const found = this.definition.classes.get(name);
      const className = this.wireNameOf(name);
      const problem = mappingProblemOf(name, found);
      if (problem) {
        this.note(`${name} ${problem}, so its values are unknown.${found?.constants.length ? ` ${USE_THE_JAR}.` : ''}`);
        this.unusable.set(name, unknownClass(className));
        return unknownClass(className);
      }
      const label = found!.constants.find(mayBeLabel);
      if (label !== undefined)
        this.note(`${name} is listed by its toString(), and "${label}" may be a label, not a name. ${USE_THE_JAR}.`);
      this.declared.set(name, (declared = { ...found!, className, identifier: this.identifiers.claim(className) }));
    }
    const names = { schema: declared.identifier, type: declared.identifier };
    if (declared.constants.length > 0) return { ...names, form: 'string' };
    return { ...names, form: 'object', uses: [declared], pojo: declared };
  }
}

/** By convention, the name of a constant is in capitals. */
function mayBeLabel(constant: string): boolean {
  return !/^[A-Z_$][A-Z\d_$]*$/.test(constant);
}

function mappingProblemOf(name: string, found: ClassDefinition | undefined): string | undefined {
  if (found?.constants.length) {
    const { constants } = found;
    const areNames = constants.every(isIdentifier) && new Set(constants).size === constants.length;
    return areNames ? undefined : 'is an enum whose toString() hides the names of its constants';
  }
  if (isJdkClass(name)) return 'is a JDK class with no plain value';
  if (!found) return 'is not described in the definition';
  if (found.fields.length === 0) return 'has no fields, and may be an interface';
  return problemOfFields(found.fields.map(([field]) => field));
}
