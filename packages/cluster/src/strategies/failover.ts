import {
  hasMutableArguments,
  holdArguments,
  providerIdentity,
  RpcError,
  type Invocation,
  type Invoker,
  type RestoreArguments,
  type RpcErrorCode,
} from '#core';
import type { ClusterSite, Provider } from '#extensions';
import { afterAttempts, wasThrownByService, withNote } from '../failures';

const DEFAULT_RETRIES = 2;

/** The retry budget, counted in calls: five of them pay for one retry. */
const RETRY_COST = 5;
const FIRST_SAVINGS = 100 * RETRY_COST;
const MOST_SAVINGS = 1000 * RETRY_COST;

/** Retrying these adds load where there may be too much already. A lost connection only moves its calls. */
const SIGNS_OF_OVERLOAD = new Set<RpcErrorCode>(['TIMEOUT', 'OVERLOADED']);
/** Only another provider can answer these differently. */
const REFUSALS = new Set<RpcErrorCode>(['NOT_FOUND', 'FORBIDDEN']);
/** REMOTE_ERROR is among them for a Java provider's own faults, whose outcome is unknown. */
const PASSING = new Set<RpcErrorCode>(['TIMEOUT', 'UNAVAILABLE', 'OVERLOADED', 'REMOTE_ERROR']);

interface RetryPolicy {
  /** Whether `retries` or `cluster` is set, which asks for Dubbo's behaviour. */
  readonly asDubbo: boolean;
  readonly allowed: number;
  readonly mayRunTwice: boolean;
}

/** Tries another provider when that is safe, or, if `retries` or `cluster` is set, whenever Dubbo would. */
export function failover(site: ClusterSite): Invoker {
  const { idempotent, requestItem } = site.method;
  let savings = FIRST_SAVINGS;

  function policyOf({ configured: { retry, retries, cluster } = {} }: Provider): RetryPolicy {
    const asDubbo = retries !== undefined || cluster !== undefined;
    // A stream of arguments can be read only once. An attempt that did not run has taken nothing from it.
    const mayRunTwice = (asDubbo || idempotent) && !requestItem;
    return { asDubbo, allowed: retry === false ? 0 : (retries ?? DEFAULT_RETRIES), mayRunTwice };
  }

  /** A call that must not run twice is retried only at another provider. */
  function canBeRetried(first: Provider): boolean {
    const { allowed, mayRunTwice } = policyOf(first);
    return allowed > 0 && (mayRunTwice || site.providerCount !== 1);
  }

  async function recover(
    call: Invocation,
    first: Provider,
    firstError: unknown,
    restore: RestoreArguments | undefined,
  ): Promise<unknown> {
    const { asDubbo, allowed, mayRunTwice } = policyOf(first);
    const tried = [first];
    const earlier: RpcError[] = [];
    let error = firstError;
    while (earlier.length < allowed && mayRepeat(call, error, mayRunTwice)) {
      const next = chooseAgain(call, tried);
      if (!next) break;
      const isRepeat = tried.some(({ record }) => providerIdentity(record) === providerIdentity(next.record));
      if (isRepeat && (asDubbo ? REFUSALS.has(error.code) : error.outcome === 'not-run')) break;
      const isPaid = !asDubbo && SIGNS_OF_OVERLOAD.has(error.code);
      // A refused call that another provider serves has only moved, and added no work.
      const refund = isPaid && error.outcome === 'not-run' ? RETRY_COST : 0;
      if (isPaid) {
        if (savings < RETRY_COST) {
          error = withNote(error, 'It was not tried again: the retry budget is used up.', error.outcome);
          break;
        }
        savings -= RETRY_COST;
      }
      earlier.push(error);
      if (!isRepeat) tried.push(next);
      call.givenReplyAttachments = undefined;
      restore?.(call);
      try {
        const value = await next.invoke(call);
        savings += refund;
        return value;
      } catch (failure) {
        error = failure;
      }
    }
    throw afterAttempts(error, earlier);
  }

  /** Where no provider is left, the last attempt's error says more than "no provider" would. */
  function chooseAgain(call: Invocation, tried: readonly Provider[]): Provider | undefined {
    try {
      const next = site.choose(call, tried);
      return next.active >= (next.configured?.actives || Infinity) ? undefined : next;
    } catch {
      return undefined;
    }
  }

  return (call) => {
    if (savings < MOST_SAVINGS) savings++;
    const first = site.choose(call);
    const restore = hasMutableArguments(call) && canBeRetried(first) ? holdArguments(call) : undefined;
    return first.invoke(call).then(undefined, (error: unknown) => recover(call, first, error, restore));
  };
}

function mayRepeat(call: Invocation, error: unknown, mayRunTwice: boolean): error is RpcError {
  if (!(error instanceof RpcError) || call.givenSignal?.aborted || wasThrownByService(error)) return false;
  const { code, outcome, address } = error;
  // A timeout that names no provider is the deadline of a whole chain of calls.
  if (code === 'TIMEOUT' && address === undefined) return false;
  if (outcome === 'not-run') return PASSING.has(code) || REFUSALS.has(code);
  return outcome === 'unknown' && mayRunTwice && PASSING.has(code);
}
