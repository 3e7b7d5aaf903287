import type { PublishedParameters } from '#config';
import type { Invoker, MethodDescriptor } from '#core';
import type { ProviderStatus } from '#extensions';

/** Where a reference's calls go: to this process, or to a cluster. */
export interface ReferenceTarget {
  readonly providers: readonly ProviderStatus[];
  /** What each provider published, for explaining where a setting came from. */
  readonly published: readonly {
    readonly address: string;
    readonly parameters: PublishedParameters;
    readonly overrides?: PublishedParameters;
  }[];
  start(): Promise<void>;
  /** Waits for providers that are being connected. Returns why there is none, or undefined if there is one. */
  whyUnusable(): Promise<string | undefined>;
  invoker(method: MethodDescriptor): Invoker;
  close(): Promise<void>;
}
