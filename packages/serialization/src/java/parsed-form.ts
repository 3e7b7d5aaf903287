import { z } from 'zod';
import { definitionOf, mapInnerSchemas, partsOf, type Schema } from '#core';
import { withMark } from './marks';
import { OBJECT } from './names';
import { typeOf } from './type-of';

const CONVERTING = new Set(['pipe', 'transform', 'success']);
const known = new WeakMap<Schema, Schema>();

/**
 * A schema whose Java type can hold what `schema` parses to. A transform doesn't say what it returns. So a value keeps
 * the Java type of the input wherever it still fits, as a BigDecimal that was only rounded does.
 */
export function parsedFormOf(schema: Schema): Schema {
  let form = known.get(schema);
  if (!form) known.set(schema, (form = deriveForm(schema)));
  return form;
}

function deriveForm(schema: Schema): Schema {
  const definition = definitionOf(schema);
  if (definition.type === 'transform') return z.unknown();
  if (definition.type === 'success') return z.boolean();
  if (definition.type === 'pipe') {
    const [before, after] = [parsedFormOf(definition.in), parsedFormOf(definition.out)];
    if (definitionOf(definition.in).type === 'transform') return after;
    const keepsName = typeOf(after).name === OBJECT || typeOf(after).kind === typeOf(before).kind;
    return withMark(z.union([before, after]), { declaredAs: typeOf(keepsName ? schema : after).name });
  }
  const converts = partsOf(schema).parts.some((part) => CONVERTING.has(definitionOf(part).type));
  if (!converts) return schema;
  // A discriminator may itself be transformed.
  if (definition.type === 'union')
    return withMark(z.union(definition.options.map(parsedFormOf)), { declaredAs: typeOf(schema).name });
  return mapInnerSchemas(schema, parsedFormOf, { checks: [] });
}
