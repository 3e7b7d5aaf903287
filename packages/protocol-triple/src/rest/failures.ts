import {
  isRefusal,
  printable,
  RPC_ERROR_CODES,
  RpcError,
  type CallSite,
  type Fault,
  type MethodDescriptor,
  type Outcome,
  type Refusal,
  type RpcErrorCode,
} from '#core';
import { toRefusal } from '#serialization';
import { fromExactJson, fromJson } from '#serialization/json';
import type { Headers } from '../wire/headers';
import { revive } from '../wire/status';

/** A refusal whose status its code doesn't imply. */
export class HttpRefusal extends RpcError {
  constructor(
    readonly status: number,
    code: RpcErrorCode,
    reason: string,
    readonly headers?: Headers,
  ) {
    super(code, reason, { outcome: 'not-run' });
  }
}

export const DECLARED_STATUS = 422;

const STATUSES: Partial<Record<RpcErrorCode, number>> = {
  INVALID_ARGUMENT: 400,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  OVERLOADED: 429,
  NO_PROVIDER: 503,
  UNAVAILABLE: 503,
  CLOSED: 503,
  TIMEOUT: 504,
};
/** These are the caller's fault only before the method runs. */
const REQUEST_STATUSES: Partial<Record<RpcErrorCode, number>> = { SERIALIZATION: 400, TOO_LARGE: 413, TIMEOUT: 408 };

/** What a status means when a proxy or Java has answered. */
const MEANINGS: Readonly<Record<number, readonly [RpcErrorCode, Outcome]>> = {
  400: ['INVALID_ARGUMENT', 'unknown'],
  401: ['FORBIDDEN', 'unknown'],
  403: ['FORBIDDEN', 'unknown'],
  404: ['NOT_FOUND', 'unknown'],
  405: ['NOT_FOUND', 'not-run'],
  408: ['TIMEOUT', 'unknown'],
  413: ['TOO_LARGE', 'not-run'],
  415: ['SERIALIZATION', 'not-run'],
  429: ['OVERLOADED', 'unknown'],
  431: ['TOO_LARGE', 'not-run'],
  502: ['UNAVAILABLE', 'unknown'],
  503: ['UNAVAILABLE', 'unknown'],
  504: ['TIMEOUT', 'unknown'],
};

export interface ErrorBody {
  readonly status: number;
  readonly code: RpcErrorCode;
  readonly message: string;
  readonly outcome: Outcome;
  readonly issues?: Refusal['issues'];
  /** The class of what the provider threw. */
  readonly error?: string;
  /** Only a declared error has fields. */
  readonly fields?: Fault['fields'];
}

/** The body never holds a stack trace or a cause. */
export function errorBodyOf(failure: Refusal | Fault): ErrorBody {
  if (isRefusal(failure)) {
    const { code, reason, ran, issues } = failure;
    const status = (ran ? undefined : REQUEST_STATUSES[code]) ?? STATUSES[code] ?? 500;
    return {
      status,
      code,
      message: reason,
      outcome: !ran ? 'not-run' : code === 'TIMEOUT' ? 'unknown' : 'ran',
      issues,
    };
  }
  const { className, message, fields, ran } = failure;
  const own = fields?.status;
  const isStatus = typeof own === 'number' && Number.isInteger(own) && own >= 400 && own <= 599;
  const status = isStatus ? own : fields ? DECLARED_STATUS : 500;
  return {
    status,
    code: 'REMOTE_ERROR',
    message,
    outcome: ran === false ? 'not-run' : 'ran',
    error: className,
    fields,
  };
}

/** The error for a failed response. `body` is its parsed JSON, or else its text. `isExact` says how it holds fields. */
export function errorOfResponse(
  status: number,
  body: unknown,
  method: MethodDescriptor,
  site: CallSite,
  isExact = false,
): Error {
  const { code, message, outcome, issues, error, fields } = (body ?? {}) as Partial<ErrorBody>;
  if (typeof message === 'string' && typeof outcome === 'string' && RPC_ERROR_CODES.includes(code!)) {
    if (typeof error !== 'string')
      return revive(toRefusal({ code, reason: message, ran: outcome !== 'not-run', issues }), method, site);
    const schemas = method.errors.find(({ className }) => className === error)?.fields ?? {};
    const entries = Object.entries((isExact && fields ? fromExactJson(fields) : fields) ?? {}).map(
      ([name, value]): [string, unknown] => [
        name,
        !isExact && Object.hasOwn(schemas, name) ? fromJson(value, schemas[name]) : value,
      ],
    );
    const ran = outcome === 'not-run' ? false : undefined;
    return revive({ className: error, message, fields: Object.fromEntries(entries), ran }, method, site);
  }
  const [meaning, known] = MEANINGS[status] ?? ['REMOTE_ERROR', 'unknown'];
  const text = typeof message === 'string' ? message : typeof body === 'string' ? body : JSON.stringify(body);
  return new RpcError(meaning, `the provider answered with HTTP status ${status}: ${printable(text ?? '')}`, {
    ...site,
    outcome: known,
  });
}
