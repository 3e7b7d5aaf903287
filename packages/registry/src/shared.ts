import { memoize } from '#core';
import type { Runtime } from '#extensions';

/** A hold on something that is shared. */
export interface Lease<T> {
  readonly value: T;
  release(): Promise<void>;
}

/** Things of which each application has one for each key. The last user to let go closes it. */
export class PerApplication<T extends { close(): Promise<void> }> {
  private readonly byRuntime = new WeakMap<Runtime, Map<string, { readonly value: T; users: number }>>();

  lease(runtime: Runtime, key: string, create: () => T): Lease<T> {
    const table = memoize(this.byRuntime, runtime, () => new Map());
    const entry = memoize(table, key, () => ({ value: create(), users: 0 }));
    entry.users++;
    let released: Promise<void> | undefined;
    const release = async (): Promise<void> => {
      if (--entry.users > 0) return;
      table.delete(key);
      await entry.value.close();
    };
    return { value: entry.value, release: () => (released ??= release()) };
  }
}
