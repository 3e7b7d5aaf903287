import { printable } from '#core';

export const NO_SUCH_FILE = 300;
export const NOT_SET_UP = 301;
export const BAD_PARAMETER = 400;
export const DENIED = 403;
export const SERVER_ERROR = 500;

/** An answer of Nacos that says no. The message is a clause. */
export class Refusal extends Error {
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }

  /** `said` is the server's own text. */
  static quoting(code: number, said: unknown): Refusal {
    return new Refusal(code, `it answered ${code}${said ? `, "${printable(String(said).trim(), 200)}"` : ''}`);
  }
}

/** A request that the server may or may not have carried out. */
export class Unanswered extends Error {}

export function isRefusal(error: unknown, ...codes: number[]): error is Refusal {
  return error instanceof Refusal && codes.includes(error.code);
}
