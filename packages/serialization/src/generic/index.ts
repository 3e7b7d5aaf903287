import type { Schema } from '#core';
import { Generalization } from './generalization';
import { Typed } from '../java/model';
import { Realization } from '../java/realization';
import { typeOf } from '../java/type-of';

export { fromGetters } from './getters';
export { parsedFormOf } from '../java/parsed-form';

/**
 * An argument of a generic call as the contract takes it. What does not fit is left for validation to refuse; it throws
 * only past the limits of depth and size, and for an object as a record's key.
 */
export function realize(value: unknown, schema: Schema): unknown {
  const realization = new Realization();
  const realized = realization.convert(value, typeOf(schema));
  realization.close();
  return realized;
}

/**
 * A result as a generic caller expects it, to be written with no schema. With `forHessian` it also keeps the Java types
 * that no plain value implies (a whole Double, a BigDecimal, an array), and only Hessian can write it.
 */
export function generalize(value: unknown, schema: Schema, forHessian = false): unknown {
  return new Generalization(forHessian).convert(value, typeOf(schema));
}

/** As `generalize`, but a long that the contract has as a number stays one. */
export function generalizeKeepingNumbers(value: unknown, schema: Schema): unknown {
  return new Generalization(false, true).convert(value, typeOf(schema));
}

/** A value that Hessian writes as the schema says, in a place that has none. */
export function keepTypes(value: unknown, schema: Schema): unknown {
  return new Typed(value, typeOf(schema));
}
