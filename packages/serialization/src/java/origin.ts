import { originOf } from '#core';

/** Where a value sits in its container: under a field's name or a map's key. An item or a key is its own place. */
export type Places = Map<unknown, string>;

/** What Java had in the place of an object, an array, a Set or a Map that came with no schema. */
export interface JavaOrigin {
  /** For a collection, what Hessian calls it, which may be nothing. */
  readonly className: string;
  /** It is written field by field, and not as a map. */
  readonly isInstance: boolean;
  /** The Java types that its plain values do not show: `double` for a whole number, or a class such as BigDecimal. */
  readonly types?: Places;
  readonly keyTypes?: Places;
}

export function javaOriginOf(value: object): JavaOrigin | undefined {
  return originOf(value) as JavaOrigin | undefined;
}

/** The class of an object or an enum constant that came from Java with no schema, or that `java.instance()` made. */
export function classOf(value: unknown): string | undefined {
  const origin = typeof value === 'object' && value !== null ? javaOriginOf(value) : undefined;
  return origin?.isInstance ? origin.className : undefined;
}
