import { z } from 'zod';
import { definitionOf, isSchema, streamItemOf, type Schema } from './schema';

/** The keys under which a definition holds a schema, or a list of them. Objects and lazy schemas hold theirs otherwise. */
const CHILD_KEYS = 'element items rest keyType valueType options left right innerType in out catchall'.split(' ');
const MAX_REPEATS = 4;
const MAX_NESTING = 200;
const MAX_STEPS_WHEN_ENDLESS = 500;

type Definition = Record<string, unknown> & { readonly shape?: Readonly<Record<string, Schema>> };

/**
 * Keeps a walk over a schema finite. A function that calls itself in a getter makes a new schema at every level, so no
 * walk ever meets the same one twice. Its levels are recognised by their keys, or by their getter's source.
 */
export class Descent {
  /** Whether some part was left out. */
  isCut = false;
  private readonly path: string[] = [];
  private stepsSinceCut = 0;

  /** Returns what `visit` does, or `beyond` if the schema lies too deep to be visited. */
  into<Result>(schema: Schema, beyond: Result, visit: () => Result): Result {
    const { shape, getter } = schema._zod.def as unknown as Definition;
    const looks = shape ? `{${Object.keys(shape).join()}}` : getter ? String(getter) : '';
    const isRepeated = looks !== '' && this.path.filter((each) => each === looks).length >= MAX_REPEATS;
    const isSpent = this.isCut && ++this.stepsSinceCut > MAX_STEPS_WHEN_ENDLESS;
    if (isRepeated || isSpent || this.path.length >= MAX_NESTING) {
      this.isCut = true;
      return beyond;
    }
    this.path.push(looks);
    const result = visit();
    this.path.pop();
    return result;
  }
}

export interface SchemaParts {
  /** The schema and those inside it, each once. */
  readonly parts: readonly Schema[];
  /** It is false if the schema has no end, so that only its first levels are listed. */
  readonly isWhole: boolean;
  /** Whether something in it is not a schema of zod 4. */
  readonly hasStranger: boolean;
}

/** It runs the schema's getters, which may name constants that exist only once every module has loaded. */
export function partsOf(root: Schema): SchemaParts {
  const parts = new Set<Schema>();
  const descent = new Descent();
  let hasStranger = false;
  const visit = (schema: unknown): void => {
    if (!isSchema(schema)) hasStranger = true;
    else if (!parts.has(schema)) {
      descent.into(schema, undefined, () => {
        parts.add(schema);
        innerSchemasOf(schema).forEach(visit);
      });
    }
  };
  visit(root);
  return { parts: [...parts], isWhole: !descent.isCut, hasStranger };
}

export function innerSchemasOf(schema: Schema): Schema[] {
  if (definitionOf(schema).type === 'lazy') return [(schema as z.core.$ZodLazy)._zod.innerType];
  const definition = schema._zod.def as unknown as Definition;
  const held = [...CHILD_KEYS.map((key) => definition[key]), streamItemOf(schema)].filter(Boolean).flat();
  return [...Object.values(definition.shape ?? {}), ...(held as Schema[])];
}

/**
 * A copy in which `replace` has changed each child, given the key of the definition that holds it. It is asked only at
 * their first use where they may be recursive.
 */
export function mapInnerSchemas(
  schema: Schema,
  replace: (child: Schema, key: string) => Schema,
  more: object = {},
): Schema {
  if (definitionOf(schema).type === 'lazy') {
    // Zod keeps the getter's answer in the definition.
    return withDefinition(schema, {
      ...more,
      getter: () => replace(innerSchemasOf(schema)[0], 'getter'),
      _cachedInner: undefined,
    });
  }
  const definition = schema._zod.def as unknown as Definition;
  const changes: Record<string, unknown> = { ...more };
  for (const key of CHILD_KEYS) {
    const held = definition[key] as Schema | Schema[] | undefined;
    if (held) changes[key] = Array.isArray(held) ? held.map((each) => replace(each, key)) : replace(held, key);
  }
  const { shape } = definition;
  if (shape) {
    const fields = Reflect.ownKeys({ ...shape }).map((key) => {
      const field = shape[key as string];
      return [key, { enumerable: true, get: () => replace(field, 'shape') }];
    });
    changes.shape = Object.defineProperties({}, Object.fromEntries(fields) as PropertyDescriptorMap);
  }
  return Object.keys(changes).length > 0 ? withDefinition(schema, changes) : schema;
}

/** A copy with these changes to its definition. Its getters stay getters, so that a recursive schema is not run early. */
export function withDefinition<S extends Schema>(schema: S, changes: object): S {
  const descriptors = [schema._zod.def, changes].map((each) => Object.getOwnPropertyDescriptors(each));
  const definition = Object.defineProperties({}, Object.assign({}, ...descriptors)) as S['_zod']['def'];
  return z.core.clone(schema, definition, { parent: true });
}

/** Whether the schema itself, and not one inside it, runs a function that makes another value. */
export function isTransforming(schema: Schema): boolean {
  const { type, checks = [] } = schema._zod.def;
  return type === 'pipe' || type === 'transform' || checks.some(({ _zod }) => _zod.def.check === 'overwrite');
}

const untransformed = new WeakMap<Schema, Schema>();

/** Accepts at least what the schema accepts, and runs none of its transforms. It serves to choose among schemas. */
export function withoutTransforms(schema: Schema): Schema {
  let plain = untransformed.get(schema);
  if (plain) return plain;
  const definition = definitionOf(schema);
  if (definition.type === 'pipe') plain = withoutTransforms(definition.in);
  else if (definition.type === 'transform') plain = z.unknown().optional();
  else if (!partsOf(schema).parts.some(isTransforming)) plain = schema;
  // Its checks expect the transformed values.
  else plain = mapInnerSchemas(schema, withoutTransforms, { checks: [] });
  untransformed.set(schema, plain);
  return plain;
}
