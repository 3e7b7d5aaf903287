import { z } from 'zod';
import {
  callbackContractOf,
  classOf,
  constantsOf,
  definitionOf,
  describeContract,
  isBytes,
  streamItemOf,
  type Schema,
} from '#core';
import { javaMarkOf } from './marks';
import { ANY, javaType, type Field, type JavaType, type Member, type ObjectType, type Traits } from './model';
import { arrayNameOf, boxOf, OBJECT } from './names';

const MAP = 'java.util.Map';
const INTEGER_BITS: Readonly<Record<string, number>> = { byte: 8, short: 16, int: 32 };
const NUMBER_FORMATS: Readonly<Record<string, string>> = {
  int32: 'int',
  uint32: 'long',
  safeint: 'long',
  float32: 'float',
};

const known = new WeakMap<Schema, JavaType>();

/** The Java type of what a schema takes in. What Java cannot express is an Object. */
export function typeOf(schema: Schema): JavaType {
  let type = known.get(schema);
  if (type) return type;
  // Stands in for a schema that contains itself with no object or collection in between.
  known.set(schema, ANY);
  try {
    type = translate(schema);
  } finally {
    known.delete(schema);
  }
  const { declaredAs, boxed } = javaMarkOf(schema);
  if (declaredAs || boxed) type = derive(type, { name: declaredAs ?? boxOf(type.name) });
  if ((schema._zod.def as { coerce?: boolean }).coerce) type = derive(type, { prepare: coercionOf(schema) });
  known.set(schema, type);
  return type;
}

class LazyMember implements Field {
  readonly inherited: boolean;
  private resolved: JavaType | undefined = undefined;

  constructor(
    readonly schema: Schema,
    readonly name = '',
  ) {
    this.inherited = name in Object.prototype;
  }

  get type(): JavaType {
    return (this.resolved ??= typeOf(this.schema));
  }
}

function translate(schema: Schema): JavaType {
  const definition = definitionOf(schema);
  const { className, array } = javaMarkOf(schema);
  switch (definition.type) {
    case 'string':
    case 'template_literal':
      if (className === 'char') return javaType('char', undefined, { name: className });
      return className ? valueClass(className) : javaType('string', undefined, { name: 'java.lang.String' });
    case 'number':
      return numberType(className ?? primitiveOfNumber(schema));
    case 'nan':
      return derive(numberType('double'), { values: new Set([NaN]) });
    case 'bigint':
      return className ? valueClass(className) : integerType('long', true);
    case 'boolean':
      return javaType('boolean', undefined, { name: 'boolean' });
    case 'date':
      return className ? valueClass(className) : javaType('date', undefined, { name: 'java.util.Date' });
    case 'void':
    case 'undefined':
      return javaType('void', undefined, { name: 'void', optional: true });
    case 'enum':
    case 'literal':
    case 'null':
      return constantsType(constantsOf(schema), className);
    case 'array':
      return listType(
        array ? arrayNameOf(valueTypeName(definition.element)) : (className ?? 'java.util.List'),
        definition.element,
      );
    case 'tuple':
      return listType('java.util.List', definition.rest ?? z.unknown(), definition.items);
    case 'set':
      return listType(className ?? 'java.util.Set', definition.valueType, [], true);
    case 'map':
    case 'record': {
      const [key, value] = [new LazyMember(definition.keyType), new LazyMember(definition.valueType)];
      const name = className ?? MAP;
      return javaType('map', { className: name, asRecord: definition.type === 'record', key, value }, { name });
    }
    case 'object': {
      const fields = Object.entries(definition.shape).map(([name, field]) => new LazyMember(field, name));
      return objectType(className, fields, definition.catchall && new LazyMember(definition.catchall));
    }
    case 'intersection':
      return intersectionType(typeOf(definition.left), typeOf(definition.right));
    case 'union':
      return unionType(definition.options.map((option) => new LazyMember(option)));
    case 'optional':
    case 'nullable': {
      const inner = typeOf(definition.innerType);
      return derive(inner, { name: boxOf(inner.name), [definition.type]: true });
    }
    case 'default':
    case 'prefault': {
      const inner = typeOf(definition.innerType);
      const prepare = (value: unknown): unknown => {
        if (value === undefined) return definition.defaultValue;
        return inner.prepare ? inner.prepare(value) : value;
      };
      // The default of a schema that transforms is an output, which the wire's type may not hold.
      const isOutput = definition.type === 'default' && definitionOf(definition.innerType).type === 'pipe';
      return derive(inner, isOutput ? { name: boxOf(inner.name), optional: true } : { optional: true, prepare });
    }
    case 'nonoptional':
      return derive(typeOf(definition.innerType), { optional: false });
    case 'catch':
      return usually(definition.innerType);
    case 'readonly':
    case 'success':
      return typeOf(definition.innerType);
    case 'promise':
      return derive(typeOf(definition.innerType), { name: OBJECT });
    case 'lazy':
      return typeOf((schema as z.core.$ZodLazy)._zod.innerType);
    case 'pipe':
      return definitionOf(definition.in).type === 'transform' ? usually(definition.out) : typeOf(definition.in);
    case 'custom':
      return customType(schema);
    default:
      return ANY;
  }
}

/** The name of a type that holds values, which `void` does not. */
export function valueTypeName(schema: Schema): string {
  const { name } = typeOf(schema);
  return name === 'void' ? OBJECT : name;
}

function derive(type: JavaType, traits: Partial<Traits>): JavaType {
  return javaType(type.kind, type.of, { ...type, ...traits });
}

/** The type of a schema that also takes values of any other, as `.catch()` and `z.preprocess()` do. */
function usually(schema: Schema): JavaType {
  return derive(typeOf(schema), { orAny: [new LazyMember(schema), new LazyMember(z.unknown())] });
}

function coercionOf(schema: Schema): (value: unknown) => unknown {
  return (value) =>
    value == null ? value : (schema._zod.parse({ value, issues: [] }, {}) as z.core.ParsePayload).value;
}

function valueClass(name: string): JavaType {
  return javaType('value', name, { name });
}

function primitiveOfNumber(schema: Schema): string {
  const definitions = [schema, ...(schema._zod.def.checks ?? [])].map(({ _zod }) => _zod.def as { format?: string });
  return definitions.map(({ format }) => NUMBER_FORMATS[format ?? '']).find(Boolean) ?? 'double';
}

function numberType(name: string): JavaType {
  return name === 'double' || name === 'float' ? javaType(name, undefined, { name }) : integerType(name, false);
}

function integerType(primitive: string, asBigInt: boolean): JavaType {
  const bits = INTEGER_BITS[primitive];
  const [min, max] = bits ? [-(2 ** (bits - 1)), 2 ** (bits - 1) - 1] : [-(2n ** 63n), 2n ** 63n - 1n];
  return javaType('integer', { primitive, min, max, asBigInt }, { name: primitive });
}

function constantsType(values: ReadonlySet<unknown>, className: string | undefined): JavaType {
  if (className) {
    return javaType('enum', { className, fieldNames: ['name'], constants: values }, { name: className, values });
  }
  const present = [...values].filter((value) => value != null);
  const candidates = [z.string(), z.boolean(), z.int32(), z.int(), z.number(), z.bigint()];
  const common =
    present.length > 0 && candidates.find((each) => present.every((value) => z.safeParse(each, value).success));
  const type = common ? typeOf(common) : ANY;
  const name = present.length < values.size ? boxOf(type.name) : type.name;
  return derive(type, { name, values, nullable: values.has(null), optional: values.has(undefined) });
}

function listType(name: string, item: Schema, leading: readonly Schema[] = [], asSet = false): JavaType {
  const members = leading.map((each) => new LazyMember(each));
  return javaType('list', { className: name, asSet, leading: members, item: new LazyMember(item) }, { name });
}

function objectType(className: string | undefined, fields: readonly Field[], others: Member | undefined): JavaType {
  const of: ObjectType = {
    className: className ?? MAP,
    fieldNames: fields.map(({ name }) => name),
    anonymous: className === undefined,
    fields,
    fieldsByName: new Map(fields.map((field) => [field.name, field])),
    others,
    Empty: plainConstructor(),
  };
  return javaType('object', of, { name: of.className });
}

/** V8 learns how many fields a constructor's objects get and makes room for them, where `{}` has room for four. */
function plainConstructor(): ObjectType['Empty'] {
  return Object.assign(function () {}, { prototype: Object.prototype }) as unknown as ObjectType['Empty'];
}

function intersectionType(left: JavaType, right: JavaType): JavaType {
  if (left.kind !== 'object' || right.kind !== 'object') return ANY;
  const fields = new Map(left.of.fieldsByName);
  for (const field of right.of.fields) {
    const other = fields.get(field.name);
    const isShared =
      other !== undefined && [other, field].every(({ schema }) => definitionOf(schema).type === 'object');
    fields.set(field.name, isShared ? new LazyMember(z.intersection(other.schema, field.schema), field.name) : field);
  }
  const className = [right.of, left.of].find(({ anonymous }) => !anonymous)?.className;
  return objectType(className, [...fields.values()], left.of.others ?? right.of.others);
}

function unionType(members: readonly Member[]): JavaType {
  const nullable = members.some(({ type }) => type.nullable);
  const optional = members.some(({ type }) => type.optional);
  const isEmpty = ({ kind, values }: JavaType): boolean =>
    kind === 'void' || (values !== undefined && [...values].every((value) => value == null));
  const present = members.filter(({ type }) => !isEmpty(type));
  const names = new Set(present.map(({ type }) => (nullable || optional ? boxOf(type.name) : type.name)));
  const traits = { name: names.size === 1 ? [...names][0] : OBJECT, nullable, optional };
  const options = present.flatMap((member) => (member.type.kind === 'union' ? member.type.of : [member]));
  return options.length === 1 ? derive(options[0].type, traits) : javaType('union', options, traits);
}

function customType(schema: Schema): JavaType {
  const item = streamItemOf(schema);
  if (item) return typeOf(item);
  const listener = callbackContractOf(schema);
  if (listener) return derive(ANY, { name: describeContract(listener).name });
  // Its declared type stays Object, which is what Java callers have named.
  if (classOf(schema)?.name === 'Date') return javaType('date', undefined, { name: OBJECT });
  return isBytes(schema) ? javaType('bytes', undefined, { name: '[B' }) : ANY;
}
