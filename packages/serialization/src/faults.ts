import {
  invalidValue,
  isOverBudget,
  MAX_CAUSES,
  messageOf,
  RpcError,
  type DeclaredError,
  type Fault,
  type Schema,
} from '#core';
import type { ValueReader, ValueWriter } from '#extensions';

export function writeFault(writer: ValueWriter, fault: Fault, declared: readonly DeclaredError[]): void {
  if (writer.writeFault) writer.writeFault(fault, declared);
  else writer.write(fault);
}

export function readFault(reader: ValueReader, declared: readonly DeclaredError[]): Fault {
  return reader.readFault ? reader.readFault(declared) : checkFault(reader.read(), MAX_CAUSES);
}

function checkFault(received: unknown, causesLeft: number): Fault {
  const { className, message, stack, fields, cause, ran } = (received ?? {}) as Record<string, unknown>;
  if (typeof className !== 'string' || typeof message !== 'string') throw new TypeError('an error is malformed');
  return {
    className,
    message,
    stack: typeof stack === 'string' ? stack : undefined,
    fields: typeof fields === 'object' && fields !== null ? (fields as Record<string, unknown>) : undefined,
    cause: cause && causesLeft > 0 ? checkFault(cause, causesLeft - 1) : undefined,
    ...(ran === false && { ran }),
  };
}

/** Writes an argument, or with `index` -1 a result. If it cannot travel, throws the RpcError that says which and why. */
export function writeChecked(writer: ValueWriter, value: unknown, schema: Schema | undefined, index: number): void {
  try {
    writer.write(value, schema, index < 0);
  } catch (error) {
    throw unsendable(error, index);
  }
}

export function unsendable(error: unknown, index: number): RpcError {
  if (isOverBudget(error)) return error as RpcError;
  const isArgument = index >= 0;
  // A serialization that knows the types says where the value doesn't fit them.
  const { path } = error as { path?: unknown };
  if (Array.isArray(path)) {
    return invalidValue(
      [{ path: [...(isArgument ? [index] : []), ...(path as string[])], message: messageOf(error) }],
      isArgument,
    );
  }
  const what = isArgument ? `args[${index}]` : 'the result';
  return new RpcError('SERIALIZATION', `${what} cannot be sent: ${messageOf(error)}.`, {
    outcome: isArgument ? 'not-run' : 'ran',
    cause: error,
  });
}
