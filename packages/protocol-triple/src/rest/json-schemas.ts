import { z } from 'zod';
import {
  constantsOf,
  definitionOf,
  Descent,
  innerSchemasOf,
  isBytes,
  isTransforming,
  partsOf,
  withoutTransforms,
  type Schema,
} from '#core';
import { stringifyJson } from '#serialization/json';

export type JsonSchema = Record<string, unknown>;
/** What a schema takes, or what it parses that to. */
type Side = 'input' | 'output';

const ANYTHING: JsonSchema = {};
const NULL: JsonSchema = { type: 'null' };

/**
 * Describes the JSON form of schemas. Recursive and named ones become components. Zod's own conversion serves only for
 * strings and numbers: it knows neither our JSON forms nor that `undefined` travels as null, and may never end.
 */
export class JsonSchemas {
  readonly components: Record<string, JsonSchema> = {};
  private readonly known = { input: new Map<Schema, () => JsonSchema>(), output: new Map<Schema, () => JsonSchema>() };
  private readonly taken = new Set(['Error']);
  private descent = new Descent();
  /** Inside an intersection, an object has the fields of the other side too. */
  private isMerged = false;

  /** Describes a value that is always written, so that `undefined` is null. */
  ofValue(schema: Schema, side: Side): JsonSchema {
    this.descent = new Descent();
    return this.item(schema, side);
  }

  /** Describes a value that is left out if it is `undefined`. */
  ofParameter(schema: Schema): JsonSchema {
    this.descent = new Descent();
    return this.present(schema, 'input');
  }

  private item(schema: Schema, side: Side): JsonSchema {
    const present = this.present(schema, side);
    return mayBeUndefined(schema, side) && Object.keys(present).length > 0 ? anyOf([present, NULL]) : present;
  }

  private present(schema: Schema, side: Side): JsonSchema {
    const { id, ...notes } = (schema as Partial<z.ZodType>).meta?.() ?? z.globalRegistry.get(schema) ?? {};
    const { parent, def } = schema._zod;
    // A schema that only adds a description to a named one still refers to that.
    const form = (): JsonSchema =>
      parent?._zod.def === def && id === undefined ? this.present(parent, side) : this.formOf(schema, side);
    const describe = (): JsonSchema => ({ ...this.descent.into(schema, ANYTHING, form), ...(asJson(notes) as object) });
    if (this.isMerged) return describe();
    const known = this.known[side].get(schema);
    if (known) return known();
    let name = typeof id === 'string' ? this.newName(side === 'input' ? `${id}Input` : id) : undefined;
    const reference = (): JsonSchema => ({ $ref: `#/components/schemas/${(name ??= this.newName('Value'))}` });
    this.known[side].set(schema, reference);
    const described = describe();
    if (name === undefined) this.known[side].set(schema, () => described);
    else this.components[name] = described;
    return name === undefined ? described : reference();
  }

  private formOf(schema: Schema, side: Side): JsonSchema {
    const form = this.strictFormOf(schema, side);
    const definition = definitionOf(schema);
    const takesAnything =
      definition.type === 'catch' ||
      (definition.type === 'pipe' && definitionOf(definition.in).type === 'transform') ||
      ('coerce' in definition && definition.coerce);
    return side === 'input' && takesAnything ? anyOf([form, ANYTHING]) : form;
  }

  private strictFormOf(schema: Schema, side: Side): JsonSchema {
    const definition = definitionOf(schema);
    switch (definition.type) {
      case 'string':
      case 'number':
      case 'template_literal':
        return scalarForm(schema, side);
      case 'boolean':
        return { type: 'boolean' };
      case 'bigint':
        return { type: 'string', format: 'bigint', pattern: '^-?\\d+$' };
      case 'date':
        return { type: 'string', format: 'date-time' };
      case 'null':
      case 'undefined':
      case 'void':
      case 'nan':
        return NULL;
      case 'never':
        return { not: {} };
      case 'enum':
      case 'literal':
        return constantsForm([...new Set([...constantsOf(schema)].map(asJson))]);
      case 'custom':
        return isBytes(schema) ? { type: 'string', contentEncoding: 'base64' } : ANYTHING;
      case 'array':
        return { type: 'array', items: this.item(definition.element, side), ...sizesOf(schema) };
      case 'set': {
        const items = this.item(definition.valueType, side);
        // Two objects or dates that differ in a Set may be equal in JSON.
        const isUnique = /^(string|number|enum)$/.test(definitionOf(definition.valueType).type);
        return { type: 'array', items, ...(isUnique && { uniqueItems: true }) };
      }
      case 'tuple': {
        const { items, rest } = definition;
        return {
          type: 'array',
          ...(items.length > 0 && { prefixItems: items.map((item) => this.item(item, side)) }),
          minItems: items.findLastIndex((item) => !mayBeUndefined(item, side)) + 1,
          ...(rest ? { items: this.item(rest, side) } : { maxItems: items.length }),
        };
      }
      case 'object':
        return this.objectForm(definition, side);
      case 'record':
        return this.recordForm(definition, side);
      case 'map': {
        const [key, value] = [this.item(definition.keyType, side), this.item(definition.valueType, side)];
        const asObject = { type: 'object', additionalProperties: value };
        const pair = { type: 'array', prefixItems: [key, value], minItems: 2, maxItems: 2 };
        const hasScalarKeys = /^(string|number|boolean|bigint)$/.test(definitionOf(definition.keyType).type);
        return hasScalarKeys ? asObject : anyOf([{ type: 'array', items: pair }, asObject]);
      }
      case 'union': {
        const options = definition.options.map((option) => this.present(option, side));
        const isExclusive = 'discriminator' in definition && !partsOf(schema).parts.some(isTransforming);
        return isExclusive ? { oneOf: options } : anyOf(options);
      }
      case 'intersection': {
        const { isMerged } = this;
        this.isMerged = true;
        const allOf = innerSchemasOf(schema).map((each) => this.present(each, side));
        this.isMerged = isMerged;
        return { allOf };
      }
      case 'nullable':
        return anyOf([this.present(definition.innerType, side), NULL]);
      case 'default':
      case 'prefault':
      case 'catch':
        return this.fallbackForm(definition, side);
      case 'success':
        return side === 'input' ? this.present(definition.innerType, side) : { type: 'boolean' };
      case 'pipe': {
        const isOut = side === 'output' || definitionOf(definition.in).type === 'transform';
        return this.present(isOut ? definition.out : definition.in, side);
      }
      case 'optional':
      case 'nonoptional':
      case 'readonly':
      case 'promise':
      case 'lazy':
        return this.present(innerSchemasOf(schema)[0], side);
      default:
        return ANYTHING;
    }
  }

  private objectForm({ shape, catchall }: z.core.$ZodObjectDef, side: Side): JsonSchema {
    const fields = Object.entries(shape);
    const required = fields.filter(([, field]) => !mayBeUndefined(field, side)).map(([name]) => name);
    const isOpen = catchall !== undefined && definitionOf(catchall).type !== 'never';
    const isClosed = !isOpen && !this.isMerged && (catchall !== undefined || side === 'output');
    return {
      type: 'object',
      properties: Object.fromEntries(fields.map(([name, field]) => [name, this.present(field, side)])),
      ...(required.length > 0 && { required }),
      ...(isOpen && { additionalProperties: this.present(catchall, side) }),
      ...(isClosed && { additionalProperties: false }),
    };
  }

  private recordForm(definition: z.core.$ZodRecordDef, side: Side): JsonSchema {
    const { keyType, valueType } = definition;
    const { mode, partial } = definition as { mode?: string; partial?: boolean };
    // Both may have keys, with any values, that the record's own schemas don't cover.
    if (mode === 'loose' || this.isMerged) return { type: 'object' };
    const names = this.present(keyType, side);
    const hasAll = !partial && !isTransforming(keyType) && !mayBeUndefined(valueType, side);
    const required = hasAll ? [...(keyType._zod.values ?? [])].map(String) : [];
    return {
      type: 'object',
      ...(names.type === 'string' && { propertyNames: names }),
      additionalProperties: this.present(valueType, side),
      ...(required.length > 0 && { required }),
    };
  }

  private fallbackForm(
    definition: z.core.$ZodDefaultDef | z.core.$ZodPrefaultDef | z.core.$ZodCatchDef,
    side: Side,
  ): JsonSchema {
    const { innerType, type } = definition;
    const inner = this.present(innerType, side);
    try {
      const value = type === 'catch' ? definition.catchValue(undefined as never) : definition.defaultValue;
      // Zod parses a prefault, but hands on the other two unchecked, in place of an output.
      const isOutput = type !== 'prefault';
      const isAlike = withoutTransforms(innerType) === innerType;
      const fits = isAlike && z.safeParse(innerType, value).success;
      if (side === 'output' && isOutput && !fits) return anyOf([inner, { const: asJson(value) }]);
      return fits || (side === 'input' && !isOutput) ? { ...inner, default: asJson(value) } : inner;
    } catch {
      // The value depends on the error, cannot be written, or has an asynchronous check.
      return side === 'output' ? anyOf([inner, ANYTHING]) : inner;
    }
  }

  private newName(wish: string): string {
    const stem = wish.replace(/[^\w.-]|^__proto__$|^$/g, '_');
    let name = stem;
    for (let number = 2; this.taken.has(name); number++) name = `${stem}${number}`;
    this.taken.add(name);
    return name;
  }
}

export function anyOf(options: readonly JsonSchema[]): JsonSchema {
  const distinct = [...new Map(options.map((option) => [JSON.stringify(option), option])).values()];
  return distinct.length > 1 ? { anyOf: distinct } : (distinct[0] ?? { not: {} });
}

export function mayBeUndefined(schema: Schema, side: Side, depth = 0): boolean {
  const definition = definitionOf(schema);
  // A lazy schema may be one of its own options.
  const may = (inner: Schema): boolean => depth < 16 && mayBeUndefined(inner, side, depth + 1);
  switch (definition.type) {
    case 'optional':
    case 'undefined':
    case 'void':
    case 'any':
    case 'unknown':
    case 'transform':
      return true;
    case 'custom':
      return !isBytes(schema);
    case 'literal':
      return definition.values.includes(undefined);
    case 'default':
      return side === 'input';
    case 'prefault':
    case 'catch':
      return side === 'input' || may(definition.innerType);
    case 'success':
      return side === 'input' && may(definition.innerType);
    case 'pipe':
      return may(side === 'input' ? definition.in : definition.out);
    case 'nullable':
    case 'readonly':
    case 'promise':
    case 'lazy':
    case 'union':
      return innerSchemasOf(schema).some(may);
    case 'intersection':
      return innerSchemasOf(schema).every(may);
    default:
      return false;
  }
}

/** Only the checks before the first `.trim()` or the like hold for the input, and those after the last for the output. */
function scalarForm(schema: Schema, side: Side): JsonSchema {
  const all = schema._zod.def.checks ?? [];
  const changes = all.map(({ _zod }) => _zod.def.check === 'overwrite');
  const end = side === 'input' && changes.includes(true) ? changes.indexOf(true) : all.length;
  // JSON Schema has no flags for its patterns.
  const checks = all
    .slice(side === 'output' ? changes.lastIndexOf(true) + 1 : 0, end)
    .filter(({ _zod }) => !/[ims]/.test((_zod.def as { pattern?: RegExp }).pattern?.flags ?? ''));
  const bare = z.core.clone(schema, { ...schema._zod.def, checks });
  const { $schema: _dialect, ...form } = z.toJSONSchema(bare, { unrepresentable: 'any' });
  return form;
}

function constantsForm(values: readonly unknown[]): JsonSchema {
  const kinds = new Set(values.map((value) => (value === null ? 'null' : typeof value)));
  const type = kinds.size === 1 ? { type: [...kinds][0] } : undefined;
  return values.length === 0
    ? { not: {} }
    : { ...type, ...(values.length > 1 ? { enum: values } : { const: values[0] }) };
}

function sizesOf(array: Schema): JsonSchema {
  const { minItems, maxItems } = z.toJSONSchema(
    z.array(z.unknown()).check(...((array._zod.def.checks ?? []) as z.core.$ZodCheck<unknown[]>[])),
  );
  return isTransforming(array) ? {} : { minItems, maxItems };
}

function asJson(value: unknown): unknown {
  return JSON.parse(stringifyJson(value));
}
