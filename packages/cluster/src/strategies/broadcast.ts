import { holdArguments, RpcError, type Invoker } from '#core';
import { wholeNumber, type ClusterSite } from '#extensions';
import { withNote } from '../failures';

const MAX_NAMED = 10;

/** Calls every provider in turn. It gives the last result, or if any failed, the last error. */
export function broadcast(site: ClusterSite): Invoker {
  return async (call) => {
    const providers = site.list(call);
    const percent = wholeNumber(site.parameter('broadcast.fail.percent'), 100);
    const mostFailures = percent < 0 ? Infinity : Math.max(1, Math.floor((providers.length * percent) / 100));
    const restore = providers.length > 1 ? holdArguments(call) : undefined;
    const failed: string[] = [];
    let result: unknown;
    let lastError: unknown;
    let succeeded = 0;
    let mayHaveRun = false;
    for (const provider of providers) {
      try {
        restore?.(call);
        result = await provider.invoke(call);
        succeeded++;
      } catch (error) {
        lastError = error;
        mayHaveRun ||= !(error instanceof RpcError) || error.outcome !== 'not-run';
        if (failed.push(provider.address) >= mostFailures || call.givenSignal?.aborted || site.closed.aborted) break;
      }
    }
    if (failed.length === 0) return result;
    if (!(lastError instanceof RpcError)) throw lastError;
    const places = `${failed.slice(0, MAX_NAMED).join(', ')}${failed.length > MAX_NAMED ? ', …' : ''}`;
    const note = `The broadcast succeeded at ${succeeded} of ${providers.length} providers, and failed at ${places}.`;
    const { outcome } = lastError;
    throw withNote(lastError, note, succeeded > 0 ? 'ran' : mayHaveRun && outcome === 'not-run' ? 'unknown' : outcome);
  };
}
