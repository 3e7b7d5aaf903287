import { MAX_DEPTH, printable } from '#core';

/** A value does not fit its Java type. */
export class ValueMismatch extends TypeError {
  /** Where the part at fault sits in the value that was given. */
  readonly path: (string | number)[] = [];
}
ValueMismatch.prototype.name = 'ValueMismatch';

/** Names the kind of the value only: the value itself may be a secret. */
export function mismatch(javaName: string, expected: string, value: unknown): ValueMismatch {
  const kind = Object.prototype.toString.call(value).slice('[object '.length, -1);
  const received = value === null ? 'null' : typeof value === 'object' ? kind : typeof value;
  return new ValueMismatch(`Java's ${javaName} takes ${expected}, and this ${received} value does not fit`);
}

export function tooDeep(): ValueMismatch {
  return new ValueMismatch(`values nest more than ${MAX_DEPTH} deep`);
}

/** Adds a step to the path of a mismatch on its way out of a container. */
export function within(step: string | number, error: unknown): unknown {
  if (error instanceof ValueMismatch) error.path.unshift(typeof step === 'string' ? printable(step) : step);
  return error;
}
