import type { PublishedParameters } from '#config';
import type { Invoker, MethodDescriptor } from '#core';
import type { ProviderStatus } from '#extensions';
import type { ConnectionHook } from '../application/connection-hooks';

export const START_A_PROVIDER = 'Start a provider first, or set check: false to start without one.';

/** Where a reference's calls go: to this process, or to a cluster. */
export interface ReferenceTarget {
  readonly providers: readonly ProviderStatus[];
  /** What each provider published, for explaining where a setting came from. */
  readonly published: readonly {
    readonly address: string;
    readonly parameters: PublishedParameters;
    readonly overrides?: PublishedParameters;
  }[];
  start(onConnection?: ConnectionHook): Promise<void>;
  /** Waits for providers that are being connected. If there is none, it returns why, and the remedy. */
  whyUnusable(): Promise<string | undefined>;
  invoker(method: MethodDescriptor): Invoker;
  close(): Promise<void>;
}
