import {
  notRun,
  printable,
  RPC_ERROR_CODES,
  RpcError,
  type CallSite,
  type Outcome,
  type Refusal,
  type RpcErrorCode,
} from '#core';
import { Status } from './frame';

/** What a Java provider says when it has not run the method. */
const REFUSALS: readonly (readonly [RpcErrorCode, RegExp])[] = [
  ['NOT_FOUND', /Not found (exported service|method)|Service not found|NoSuchMethodException|No such method/],
  ['FORBIDDEN', /RpcException: Invalid token/],
  ['OVERLOADED', /The service using threads greater than|exceed max service tps/],
  ['TOO_LARGE', /Data length too large/],
];

/** Dubbo answers so for a request that it cannot read, and keeps the reason to its log. */
const UNEXPLAINED = /^Fail to decode request due to: RpcInvocation/;
const LIKELY_CAUSES =
  'Its log says why. Check the version, the method and its Java types in the contract, and its limit of "callbacks".';

/** Java retries every status but Ok. So a refusal gets one only if the call did not run and may do better elsewhere. */
export function statusOf({ code, ran }: Refusal): number {
  if (ran || code === 'INVALID_ARGUMENT') return Status.Ok;
  if (code === 'OVERLOADED') return Status.PoolExhausted;
  return code === 'NOT_FOUND' ? Status.ServiceNotFound : Status.BadRequest;
}

/** The error for a reply whose status is not Ok, and whose body is `text`. */
export function errorOfStatus(status: number, text: string, site: CallSite): RpcError {
  const own = RPC_ERROR_CODES.find((code) => text.startsWith(`[${code}] `));
  if (own) return notRun(own, text.slice(own.length + 3), site);
  // Java repeats the token that it was given, and quotes its own with its URL.
  const full = text.replace(/(token is ).*|([?&](?:token|password)=)[^&\s]*/g, '$1$2***');
  // It follows the message with a stack trace.
  const [message] = full.split('\n', 1);
  const [code, outcome] = classify(status, message);
  const summary = printable(message.replace(/(:\/\/[^?\s]{1,300})\?[^\s]*[^\s,]/g, '$1'), 1000);
  const hint = UNEXPLAINED.test(message) ? `. ${LIKELY_CAUSES}` : '';
  return new RpcError(code, `the provider answered with status ${status}: ${summary}${hint}`, {
    ...site,
    outcome,
    cause: new Error(full),
  });
}

/** Java's statuses are coarser than what a caller needs to know, so its messages decide the rest. */
function classify(status: number, message: string): [RpcErrorCode, Outcome] {
  switch (status) {
    case Status.PoolExhausted:
      return ['OVERLOADED', 'not-run'];
    case Status.ServiceNotFound:
      return ['NOT_FOUND', 'not-run'];
    case Status.ClientTimeout:
    case Status.ServerTimeout:
      return ['TIMEOUT', 'unknown'];
    case Status.BadResponse:
    case Status.SerializationError:
      return [message.includes('Data length too large') ? 'TOO_LARGE' : 'SERIALIZATION', 'ran'];
  }
  const refusal = REFUSALS.find(([, pattern]) => pattern.test(message))?.[0];
  if (refusal) return [refusal, 'not-run'];
  return status === Status.BadRequest ? ['SERIALIZATION', 'not-run'] : ['REMOTE_ERROR', 'unknown'];
}
