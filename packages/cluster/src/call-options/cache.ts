import { createHash } from 'node:crypto';
import { copyData, messageOf, type Invoker, type Logger, type MethodDescriptor } from '#core';
import { TAG, wholeNumber } from '#extensions';
import { fingerprintOf } from './fingerprint';
import { ResultStore, type StorePolicy } from './result-store';

const DEFAULT_SIZE = 1000;
const DEFAULT_SECONDS = 180;
const DEFAULT_JCACHE_LIFETIME = 60_000;
/** V8 hashes a very long string by its length alone, so longer keys are digested. */
const LONGEST_KEY = 1024;

export function policyOf(kind: string, parameters: Readonly<Record<string, string>>): StorePolicy {
  const number = (name: string, fallback: number): number => wholeNumber(parameters[`cache.${name}`], fallback);
  const lifetimes: Record<string, number> = {
    expiring: number('seconds', DEFAULT_SECONDS) * 1000,
    jcache: number('write.expire', DEFAULT_JCACHE_LIFETIME),
  };
  return { size: number('size', DEFAULT_SIZE), lifetime: lifetimes[kind] ?? Infinity, byFrequency: kind === 'lfu' };
}

/** The store keeps a copy of each result and hands out copies, so no caller can change what another gets. */
export function cachingInvoker(next: Invoker, policy: StorePolicy, method: MethodDescriptor, logger: Logger): Invoker {
  if (policy.size <= 0) return next;
  const store = new ResultStore(policy);
  let warned = false;
  const describe = (what: string, value: unknown): string | undefined => {
    try {
      return fingerprintOf(value);
    } catch (error) {
      if (!warned)
        logger.warn(`A call of ${method.service}.${method.name} is not cached for ${what}: ${messageOf(error)}.`);
      warned = true;
      return undefined;
    }
  };
  return async (call) => {
    // A tag asks for other providers, which may answer otherwise.
    const text = describe('an argument', [call.givenAttachments?.[TAG], ...call.args]);
    if (text === undefined || call.givenSignal?.aborted) return next(call);
    const key = text.length > LONGEST_KEY ? createHash('sha256').update(text, 'utf16le').digest('base64') : text;
    const known = store.get(key);
    if (known !== undefined) return copyData(known);
    const result = await next(call);
    // `failsafe` and `failback` give undefined for a call that broke down.
    const content = result === undefined ? undefined : describe('its result', result);
    if (content !== undefined) store.set(key, copyData(result), key.length + content.length);
    return result;
  };
}
