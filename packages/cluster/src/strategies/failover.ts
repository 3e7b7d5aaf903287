import { RpcError, withShortcut, type Invocation, type Invoker, type Observer, type RpcErrorCode } from '#core';
import type { ClusterSite } from '#extensions';
import { afterAttempts, withNote } from '../failures';
import type { MethodCluster } from '../method-cluster';
import type { MethodProvider } from '../method-provider';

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

/** Tries another provider when that is safe, or, if `retries` or `cluster` is set, whenever Dubbo would. */
export function failover(site: ClusterSite): Invoker {
  const cluster = site as MethodCluster;
  const { idempotent, requestItem } = site.method;
  let savings = FIRST_SAVINGS;

  async function recover(call: Invocation, first: MethodProvider, firstError: unknown): Promise<unknown> {
    const { retry, retries } = first.options;
    const asDubbo = retries !== undefined || first.namesCluster;
    const allowed = retry === false ? 0 : (retries ?? DEFAULT_RETRIES);
    // A stream of arguments can be read only once. An attempt that did not run has taken nothing from it.
    const mayRunTwice = (asDubbo || idempotent) && !requestItem;
    const tried = [first];
    const earlier: RpcError[] = [];
    let error = firstError;
    while (earlier.length < allowed && mayRepeat(call, error, mayRunTwice)) {
      const next = chooseAgain(call, tried);
      if (!next) break;
      const isRepeat = tried.some(({ member }) => member === next.member);
      if (isRepeat && (asDubbo ? REFUSALS.has(error.code) : error.outcome === 'not-run')) break;
      if (!asDubbo && SIGNS_OF_OVERLOAD.has(error.code)) {
        if (savings < RETRY_COST) {
          error = withNote(error, 'It was not tried again: the retry budget is used up.', error.outcome);
          break;
        }
        savings -= RETRY_COST;
      }
      earlier.push(error);
      if (!isRepeat) tried.push(next);
      call.givenReplyAttachments = undefined;
      try {
        return await next.invoke(call);
      } catch (failure) {
        error = failure;
      }
    }
    throw afterAttempts(error, earlier);
  }

  /** Where no provider is left, the last attempt's error says more than "no provider" would. */
  function chooseAgain(call: Invocation, tried: readonly MethodProvider[]): MethodProvider | undefined {
    try {
      const next = cluster.choose(call, tried);
      return next.full ? undefined : next;
    } catch {
      return undefined;
    }
  }

  function sendObserved(call: Invocation, observer: Observer | undefined): Promise<unknown> {
    if (savings < MOST_SAVINGS) savings++;
    return cluster.choose(call).invokeOr(call, recover, observer);
  }

  return withShortcut((call) => sendObserved(call, undefined), { sendObserved });
}

function mayRepeat(call: Invocation, error: unknown, mayRunTwice: boolean): error is RpcError {
  if (!(error instanceof RpcError) || call.givenSignal?.aborted) return false;
  const { code, outcome, address } = error;
  // A timeout that names no provider is the deadline of a whole chain of calls.
  if (code === 'TIMEOUT' && address === undefined) return false;
  if (outcome === 'not-run') return PASSING.has(code) || REFUSALS.has(code);
  return outcome === 'unknown' && mayRunTwice && PASSING.has(code);
}
