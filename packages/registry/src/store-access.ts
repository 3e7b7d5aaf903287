import { ConfigError, kebabCase, originOf, type Origin, type ServerElement } from '#config';
import { finishesWithin, messageOf, RpcError, type Logger } from '#core';
import type { Store } from '#extensions';

const DEFAULT_TIMEOUT = 10_000;
/** A server may be silent without our knowing yet, and a stop must not wait for it. */
export const FAREWELL = 1000;

export type AnyServer = ServerElement<'registry'> | ServerElement<'configCenter'> | ServerElement<'metadataReport'>;

export const addressOrigin = (element: AnyServer): Origin => originOf(element, 'address');

/** Waits for a store at the start. Without `check`, a start goes on without it only if there is a cache to go on from. */
export async function awaitStore(store: Store, element: AnyServer, logger: Logger, cacheFile?: string): Promise<void> {
  const { timeout = DEFAULT_TIMEOUT, check = cacheFile === undefined } = element.options;
  await store.reach(timeout, check).catch(blaming(element));
  const { label, problem } = store;
  if (problem === undefined) return;
  if (check) {
    const remedy = 'Start it, correct the address, or set check to false to start without it.';
    throw ConfigError.at(
      addressOrigin(element),
      `${label} was not reached within ${timeout} ms: ${problem}. ${remedy}`,
    );
  }
  const source = cacheFile === undefined ? 'without it' : `from ${cacheFile}`;
  logger.warn(
    `${label} cannot be reached: ${problem}. The ${kebabCase(element.kind)} starts ${source}, and keeps trying.`,
  );
}

/** Waits for `work`, but not past the timeout, since a connection can be dead for a while before that is known. */
export async function awaitAnswer(work: Promise<unknown>, element: AnyServer): Promise<void> {
  await finishesWithin(work, element.options.timeout ?? DEFAULT_TIMEOUT).catch(blaming(element));
}

/** Makes a handler that throws a store's refusal again, as an error that says where the store was configured. */
function blaming(element: AnyServer): (error: unknown) => never {
  return (error) => {
    if (error instanceof ConfigError || error instanceof RpcError) throw error;
    throw ConfigError.at(addressOrigin(element), messageOf(error), error);
  };
}
