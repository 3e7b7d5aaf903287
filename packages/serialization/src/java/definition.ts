import type { ContractDescriptor } from '#core';
import type { JavaType, Member } from './model';
import { boxOf, componentOf, OBJECT } from './names';
import { typeOf } from './type-of';

/** A function can make a collection that holds a new one at every level. */
const MAX_NESTING = 8;

export interface TypeDefinition {
  readonly type: string;
  /** The type arguments of a collection, or the component of an array. */
  items?: string[];
  enums?: string[];
  properties?: Record<string, string>;
}

export interface MethodDefinition {
  readonly name: string;
  readonly parameterTypes: readonly string[];
  readonly returnType: string;
}

/** The part of Dubbo's FullServiceDefinition that follows from the interface. */
export interface ServiceDefinition {
  readonly canonicalName: string;
  readonly methods: readonly MethodDefinition[];
  readonly types: readonly TypeDefinition[];
}

export function describeJavaTypes(contract: ContractDescriptor): ServiceDefinition {
  const catalog = new TypeCatalog();
  const methods = contract.methods.map(({ name, params, result }) => ({
    name,
    parameterTypes: params.map(typeOf).map((type) => catalog.add(type, type.name === 'void' ? OBJECT : type.name)),
    returnType: catalog.add(typeOf(result)),
  }));
  return { canonicalName: canonical(contract.name), methods, types: [...catalog.definitions.values()] };
}

/** As `Class.getCanonicalName()` gives it. */
function canonical(name: string): string {
  return name.startsWith('[') ? `${canonical(componentOf(name))}[]` : name.replace(/(?<=[^.$])\$(?=[^.$])/g, '.');
}

class TypeCatalog {
  readonly definitions = new Map<string, TypeDefinition>();
  private readonly open = new Set<unknown>();

  /** Returns the name under which the type is listed. */
  add(type: JavaType, name = type.name): string {
    if (type.kind === 'list' || type.kind === 'map') return this.addContainer(type, name);
    if (type.kind === 'union') {
      for (const option of type.of) this.add(option.type);
    } else if (type.kind === 'enum') {
      this.define(type.of.className).enums = [...type.of.constants].map(String);
    } else if (type.kind === 'object' && !type.of.anonymous) {
      const definition = this.define(type.of.className);
      if (!definition.properties) {
        // This is set first, since a field may lead back to this class.
        definition.properties = {};
        definition.properties = Object.fromEntries(type.of.fields.map((field) => [field.name, this.add(field.type)]));
      }
    }
    return this.define(name).type;
  }

  private addContainer(type: JavaType<'list' | 'map'>, name: string): string {
    // Java cannot spell a collection that contains itself.
    if (name === OBJECT || this.open.has(type.of) || this.open.size === MAX_NESTING) return this.define(name).type;
    const isArray = name.startsWith('[');
    const argument = (member: Member): string => this.add(member.type, boxOf(member.type.name));
    this.open.add(type.of);
    let items: string[];
    if (type.kind === 'map') items = [argument(type.of.key), argument(type.of.value)];
    else if (type.of.leading.length > 0) items = [this.define(OBJECT).type];
    else items = [isArray ? this.add(type.of.item.type) : argument(type.of.item)];
    this.open.delete(type.of);
    const definition = this.define(isArray ? name : `${name}<${items.join(',')}>`);
    definition.items = items;
    return definition.type;
  }

  private define(name: string): TypeDefinition {
    const type = canonical(name);
    const definition = this.definitions.get(type) ?? { type };
    this.definitions.set(type, definition);
    return definition;
  }
}
