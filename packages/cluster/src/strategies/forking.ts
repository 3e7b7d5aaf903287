import type { Invocation, Invoker, RpcError } from '#core';
import type { ClusterSite, Provider } from '#extensions';
import { afterAttempts, isBreakdown } from '../failures';

const DEFAULT_FORKS = 2;

/** Sends a call to `forks` providers at once. The first answer counts, and the other attempts run to their end. */
export function forking(site: ClusterSite): Invoker {
  function select(call: Invocation): readonly Provider[] {
    const all = site.list(call);
    const { forks = DEFAULT_FORKS } = site.options;
    if (forks === 0 || forks >= all.length) return all;
    const chosen: Provider[] = [];
    while (chosen.length < forks) {
      const next = site.choose(call, chosen);
      if (chosen.includes(next)) break;
      chosen.push(next);
    }
    return chosen;
  }

  return (call) => {
    const providers = select(call);
    const breakdowns: RpcError[] = [];
    let answered = false;
    return new Promise((resolve, reject) => {
      for (const provider of providers) {
        const copy = call.fork();
        const answer = (settle: (result: unknown) => void, result: unknown): void => {
          if (!answered) call.givenReplyAttachments = copy.givenReplyAttachments;
          answered = true;
          settle(result);
        };
        provider.invoke(copy).then(
          (value) => answer(resolve, value),
          (error: unknown) => {
            if (!isBreakdown(error)) answer(reject, error);
            else if (breakdowns.length === providers.length - 1) answer(reject, afterAttempts(error, breakdowns));
            else breakdowns.push(error);
          },
        );
      }
    });
  };
}
