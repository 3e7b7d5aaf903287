import { formatServiceKey, type Attachments, type Invoker, type MethodDescriptor } from '#core';
import type { ExportedService } from '#extensions';
import type { CallbackSlot } from '../callbacks/callback-slots';
import type { PackedMethod } from './packed-method';

export interface ServedMethod {
  readonly service: ExportedService;
  readonly method: MethodDescriptor;
  readonly invoker: Invoker;
  readonly callbacks: readonly CallbackSlot[] | undefined;
  /** It is compiled at a caller's first offer, and is null if the method cannot be packed. */
  packed?: PackedMethod | null;
}

/** Where a codec finds the method that a request names. */
export interface ServiceLookup {
  /** The overloads under a `routeName`. Throws NOT_FOUND. */
  find(route: string, attachments: Attachments | undefined): readonly ServedMethod[];
  /** Every method of that name in any group or version, for reading arguments that come before the group does. */
  candidates(service: string, method: string): readonly ServedMethod[];
  /** The method's packed form, if the caller's is the same. From then on `numbered` finds it. */
  acceptOffer?(served: ServedMethod, fingerprint: string): PackedMethod | undefined;
  /** Whether the call will be refused for its token, so that its arguments need not be read. Absent if none can be. */
  readonly turnsAway?: (route: string, attachments: Attachments | undefined) => boolean;
  /** Throws NOT_FOUND. */
  numbered?(number: number): PackedMethod;
}

export function routeName(path: string, group: string, version: string, method: string): string {
  return `${formatServiceKey({ interface: path, group, version })}#${method}`;
}
