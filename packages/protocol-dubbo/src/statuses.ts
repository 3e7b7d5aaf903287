import {
  printable,
  RPC_ERROR_CODES,
  RpcError,
  type CallSite,
  type Outcome,
  type Refusal,
  type RpcErrorCode,
} from '../../core/src';
import { Status } from './frame';

/** Java retries every status but Ok. So a refusal gets one only if the call did not run and may do better elsewhere. */
export function statusOf({ code, ran }: Refusal): number {
  if (ran || code === 'INVALID_ARGUMENT') return Status.Ok;
  if (code === 'OVERLOADED') return Status.PoolExhausted;
  return code === 'NOT_FOUND' ? Status.ServiceNotFound : Status.BadRequest;
}

/** The error for a reply whose status is not Ok, and whose body is `text`. */
export function errorOfStatus(status: number, text: string, site: CallSite): RpcError {
  const own = RPC_ERROR_CODES.find((code) => text.startsWith(`[${code}] `));
  if (own) return new RpcError(own, text.slice(own.length + 3), { ...site, outcome: 'not-run' });
  // Java follows the message with a stack trace.
  const summary = printable(text.split('\n', 1)[0], 1000);
  const [code, outcome] = classify(status, summary);
  return new RpcError(code, `the provider answered with status ${status}: ${summary}`, {
    ...site,
    outcome,
    cause: new Error(text),
  });
}

/** Java's statuses are coarser than what a caller needs to know, so its messages decide the rest. */
function classify(status: number, text: string): [RpcErrorCode, Outcome] {
  if (status === Status.PoolExhausted) return ['OVERLOADED', 'not-run'];
  if (status === Status.ServiceNotFound || /Not found exported service|Service not found/.test(text))
    return ['NOT_FOUND', 'not-run'];
  if (/RpcException: Invalid token/.test(text)) return ['FORBIDDEN', 'not-run'];
  if (status === Status.BadRequest) return ['SERIALIZATION', 'not-run'];
  if (status === Status.ClientTimeout || status === Status.ServerTimeout) return ['TIMEOUT', 'unknown'];
  if (status === Status.BadResponse || status === Status.SerializationError) {
    return [/Data length too large/.test(text) ? 'TOO_LARGE' : 'SERIALIZATION', 'ran'];
  }
  return ['REMOTE_ERROR', 'unknown'];
}
