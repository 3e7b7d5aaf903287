import type { z } from 'zod';
import { withDefinition, type Schema } from '#core';

/** What a `java.*` helper says of a schema. */
export interface Mark {
  /** The class of the values, as `Class.getName()` gives it. */
  readonly className?: string;
  /** The type in signatures, where that is a supertype of the values' class. */
  readonly declaredAs?: string;
  readonly boxed?: boolean;
  /** A Java array, whose name follows from its items. */
  readonly array?: boolean;
}

const MARK = Symbol.for('beanwire.javaType');

/** The mark lives in the definition, which every copy of zod carries over to the schemas that it derives. */
export function withMark<S extends z.core.SomeType>(given: S, mark: Mark): S {
  const schema = given as S & Schema;
  return withDefinition(schema, { [MARK]: { ...javaMarkOf(schema), ...mark } });
}

export function javaMarkOf(schema: Schema): Mark {
  return (schema._zod.def as { [MARK]?: Mark })[MARK] ?? {};
}
