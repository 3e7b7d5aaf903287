import { z } from 'zod';
import { definitionOf, type Schema } from '#core';
import { stringifyJson } from '#serialization/json';
import { typeOf } from '#serialization/java/type-of';

export type JsonSchema = Record<string, unknown>;
type Direction = 'input' | 'output';

const COMPONENTS = '#/components/schemas/';

/** Turns zod schemas into the JSON Schemas of their JSON form. Recursive and named ones become components. */
export class JsonSchemas {
  readonly components: Record<string, JsonSchema> = {};
  private readonly known = { input: new Map<Schema, () => JsonSchema>(), output: new Map<Schema, () => JsonSchema>() };
  private readonly namesById = new Map<string, string>();
  private readonly taken = new Set(['Error']);

  of(schema: Schema, io: Direction): JsonSchema {
    const known = this.known[io].get(schema);
    if (known) return known();
    let ownName: string | undefined;
    const nameOfSelf = (): string => (ownName ??= this.newName('Value'));
    // A Map or a Set may lead back here before the conversion ends.
    this.known[io].set(schema, () => ({ $ref: COMPONENTS + nameOfSelf() }));
    const {
      $schema: _dialect,
      $defs = {},
      ...root
    } = z.toJSONSchema(schema, {
      io,
      unrepresentable: 'any',
      override: ({ zodSchema, jsonSchema }) => {
        Object.assign(jsonSchema, this.jsonForm(zodSchema, io));
        // Zod copies its result through JSON, which a bigint among the defaults or examples would break.
        for (const key of ['default', 'example', 'examples'])
          if (jsonSchema[key] !== undefined) jsonSchema[key] = JSON.parse(stringifyJson(jsonSchema[key]));
      },
    });
    const names = new Map(Object.keys($defs).map((key) => [`#/$defs/${key}`, this.nameOfDefinition(key, io)]));
    const relink = (part: unknown): JsonSchema =>
      JSON.parse(
        JSON.stringify(part, (key, value: unknown) => {
          if (typeof value === 'bigint') return String(value);
          const name = key === '$ref' && (value === '#' ? nameOfSelf() : names.get(value as string));
          return name ? COMPONENTS + name : value;
        }),
      ) as JsonSchema;
    for (const [key, part] of Object.entries($defs)) this.components[names.get(`#/$defs/${key}`)!] = relink(part);
    const result = relink(root);
    if (ownName === undefined) this.known[io].set(schema, () => result);
    else this.components[ownName] = result;
    return this.of(schema, io);
  }

  /** For the types that JSON Schema lacks. */
  private jsonForm(schema: Schema, io: Direction): JsonSchema | undefined {
    const definition = definitionOf(schema);
    switch (definition.type) {
      case 'bigint':
        return { type: 'string', format: 'bigint', pattern: '^-?\\d+$' };
      case 'date':
        return { type: 'string', format: 'date-time' };
      case 'literal':
        return definition.values.some((value) => typeof value === 'bigint')
          ? { type: 'string', const: undefined, enum: definition.values.map(String) }
          : undefined;
      case 'custom':
        return typeOf(schema).kind === 'bytes' ? { type: 'string', contentEncoding: 'base64' } : undefined;
      case 'set':
        return { type: 'array', uniqueItems: true, items: this.of(definition.valueType, io) };
      case 'map': {
        const [key, value] = [this.of(definition.keyType, io), this.of(definition.valueType, io)];
        const asObject = { type: 'object', additionalProperties: value };
        const pair = { type: 'array', prefixItems: [key, value], minItems: 2, maxItems: 2 };
        const hasScalarKeys = /^(string|char|enum|integer|double|float|boolean)$/.test(typeOf(definition.keyType).kind);
        return hasScalarKeys ? asObject : { anyOf: [{ type: 'array', items: pair }, asObject] };
      }
      default:
        return undefined;
    }
  }

  /** A schema with an id is one component in each direction, wherever it is used. */
  private nameOfDefinition(key: string, io: Direction): string {
    if (/^__schema\d+$/.test(key)) return this.newName('Value');
    const id = io === 'input' ? `${key}Input` : key;
    if (!this.namesById.has(id)) this.namesById.set(id, this.newName(id));
    return this.namesById.get(id)!;
  }

  private newName(wish: string): string {
    const stem = wish.replace(/[^\w.-]|^__proto__$/g, '_');
    let name = stem;
    for (let number = 2; this.taken.has(name); number++) name = `${stem}${number}`;
    this.taken.add(name);
    return name;
  }
}
