import type { ClassLayout } from '../java/model';
import type { Fields } from '../java/values';

/** As a field's value, the instance itself. */
export const SELF = Symbol('self');

/** A Java object to be written field by field, in the order of its layout. */
export class Instance {
  constructor(
    readonly layout: ClassLayout,
    readonly values: readonly unknown[],
  ) {}
}

/** A JDK class that stands for one plain value. Both conversions return undefined for what does not fit. */
export interface ValueClass {
  /** The class in signatures. */
  readonly name: string;
  /** The class on the wire. */
  readonly layout: ClassLayout;
  readonly expected: string;
  toInstance(value: unknown): Instance | undefined;
  fromFields(fields: Fields): unknown;
}
