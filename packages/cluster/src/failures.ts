import { RemoteError, RpcError, type Outcome, type RpcErrorCode } from '#core';

/** These are the caller's own doing, so neither another provider nor a fallback mends them. */
const CALLERS_OWN = new Set<RpcErrorCode>(['INVALID_ARGUMENT', 'CANCELLED', 'CLOSED']);

/** Whether the call got no answer from the service's code. What that code threw is an answer. */
export function isBreakdown(error: unknown): error is RpcError {
  if (!(error instanceof RpcError) || CALLERS_OWN.has(error.code)) return false;
  return !wasThrownByService(error);
}

/** Its method threw, or one of its filters did before the method ran. */
export function wasThrownByService({ code, outcome, cause }: RpcError): boolean {
  return code === 'REMOTE_ERROR' && (outcome === 'ran' || (outcome === 'not-run' && cause instanceof RemoteError));
}

export function withNote(error: RpcError, note: string, outcome: Outcome): RpcError {
  const { code, reason, service, method, address, issues, cause } = error;
  const sentence = /[.?!]$/.test(reason) ? reason : `${reason}.`;
  return new RpcError(code, `${sentence} ${note}`, { service, method, address, issues, cause, outcome });
}

const MAX_NAMED = 10;

/** The last attempt's error, which also tells of the earlier ones: one of them may have run although the last did not. */
export function afterAttempts(last: unknown, earlier: readonly RpcError[]): unknown {
  if (earlier.length === 0 || !(last instanceof RpcError)) return last;
  const named = earlier.slice(0, MAX_NAMED).map(({ address, code }) => (address ? `${address} (${code})` : code));
  const more = earlier.length > MAX_NAMED ? ', …' : '';
  const mayHaveRun = earlier.some(({ outcome }) => outcome !== 'not-run');
  const warning = mayHaveRun ? ' An earlier attempt may have run.' : '';
  return withNote(
    last,
    `That was attempt ${earlier.length + 1}, after ${named.join(', ')}${more}.${warning}`,
    mayHaveRun && last.outcome === 'not-run' ? 'unknown' : last.outcome,
  );
}
