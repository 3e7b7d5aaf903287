/** Readers of the values that JSON and generic calls carry as text. Each returns undefined for text that is not one. */

/** Longer runs of digits are slow to convert. */
const WHOLE_NUMBER = /^[+-]?\d{1,10000}$/;
const NUMBER = /^[+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
const BASE64 = /^[\w+/-]*={0,2}$/;

export function booleanOfText(text: unknown): boolean | undefined {
  return text === 'true' || text === 'false' ? text === 'true' : undefined;
}

export function numberOfText(text: unknown): number | undefined {
  return typeof text === 'string' && NUMBER.test(text) ? Number(text) : undefined;
}

export function bigIntOfText(text: unknown): bigint | undefined {
  return typeof text === 'string' && WHOLE_NUMBER.test(text) ? BigInt(text) : undefined;
}

export function bytesOfText(text: unknown): Buffer | undefined {
  return typeof text === 'string' && BASE64.test(text) ? Buffer.from(text, 'base64') : undefined;
}

/** The groups of `pattern` are the day and, if there is one, the time. */
export function dateOfText(text: unknown, pattern: RegExp): Date | undefined {
  const [, day, time] = (typeof text === 'string' && pattern.exec(text)) || [];
  // Date would turn 30 February into a day of March.
  if (!day || new Date(day).getUTCDate() !== Number(day.slice(-2))) return undefined;
  return new Date(time ? `${day}T${time}` : day);
}
