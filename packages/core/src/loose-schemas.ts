import { constantsOf, constraintsOf, definitionOf, isBytes, isCallback, streamItemOf, type Schema } from './schema';
import { innerSchemasOf, isTransforming, partsOf } from './schema-tree';

/**
 * Hessian and JSON have fewer types than JavaScript, and their readers make up for that from the schema. A schema is
 * loose if that can fail: it doesn't tell each value's type, or parsing changes the value. MessagePack needs no schema.
 */
export function isLoose(schema: Schema): boolean {
  const { parts, isWhole } = partsOf(schema);
  // Dubbo's reply has one flag for null and undefined, which means undefined only for these two.
  const isPlainlyOptional = definitionOf(schema).type === 'void' || schema._zod.optout === 'optional';
  return !isWhole || (takes(schema, 'undefined') && !isPlainlyOptional) || parts.some(isLooseItself);
}

function isLooseItself(schema: Schema): boolean {
  const definition = definitionOf(schema);
  if (isTransforming(schema) || ('coerce' in definition && definition.coerce)) return true;
  const formats = constraintsOf(schema).map(({ _zod }) => (_zod.def as { format?: string }).format);
  switch (definition.type) {
    case 'string':
    case 'template_literal':
    case 'boolean':
    case 'date':
    case 'null':
    case 'void':
    case 'undefined':
    case 'never':
    case 'array':
    case 'set':
    case 'lazy':
    case 'readonly':
      return false;
    case 'number':
      return formats.includes('float32');
    case 'bigint':
      // It may not fit a long.
      return !formats.includes('int64') && formats.length < 2;
    case 'enum':
    case 'literal':
      return (
        new Set([...constantsOf(schema)].map((value) => typeof value)).size > 1 || constantsOf(schema).has(undefined)
      );
    case 'optional':
    case 'nullable':
      // Both formats have only null for null and undefined.
      return takes(schema, 'null') && takes(schema, 'undefined');
    case 'object':
    case 'record':
    case 'tuple':
      // Both leave out a key that holds undefined, which only an object's optional field can afford.
      return innerSchemasOf(schema).some(
        (child) => takes(child, 'undefined') && (definition.type !== 'object' || child._zod.optin === undefined),
      );
    case 'union':
      return !('discriminator' in definition);
    case 'custom':
      return !isBytes(schema) && !streamItemOf(schema) && !isCallback(schema);
    default:
      return true;
  }
}

function takes(schema: Schema, absent: 'null' | 'undefined', depth = 0): boolean {
  const { type } = definitionOf(schema);
  if (schema._zod.values?.has(absent === 'null' ? null : undefined)) return true;
  if (absent === 'null' ? type === 'nullable' : type === 'optional' || type === 'void') return true;
  const isWrapper = type === 'optional' || type === 'nullable' || type === 'readonly' || type === 'lazy';
  // A lazy schema may wrap itself.
  return isWrapper && (depth > 16 || takes(innerSchemasOf(schema)[0], absent, depth + 1));
}
