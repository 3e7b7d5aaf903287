import type { MethodDescriptor } from '#core';
import type { PackedMethod } from './packed-method';

/** How long after a failed load the next is tried. */
const RELOAD_GAP = 1000;

let loaded: typeof PackedMethod | undefined;
let nextLoad = 0;

/**
 * Loaded at first use, so that a process's first call doesn't wait for it. Undefined while that fails, as it does when
 * the process has no file descriptor left: MessagePack carries the same calls.
 */
export function packedMethods(): typeof PackedMethod | undefined {
  if (loaded || performance.now() < nextLoad) return loaded;
  try {
    loaded = (require('./packed-method') as typeof import('./packed-method')).PackedMethod;
  } catch {
    nextLoad = performance.now() + RELOAD_GAP;
  }
  return loaded;
}

/**
 * A consumer's offer to pack one route's calls. It rides on MessagePack requests until the provider accepts it by
 * packing a reply. A provider with another contract, or of an earlier release, never does.
 */
export class PackingOffer {
  packed: PackedMethod | undefined = undefined;
  accepted = false;
  /** The provider's payload limit, once it has accepted. */
  providerLimit = 0;
  private stage: 'unused' | 'called' | 'compiled' = 'unused';
  private socketNumber = 0;

  constructor(
    private readonly route: string,
    private readonly method: MethodDescriptor,
  ) {}

  /** An acceptance holds for one socket, since another may lead to another process. */
  useOn(socketNumber: number): void {
    if (socketNumber !== this.socketNumber) this.accepted = false;
    this.socketNumber = socketNumber;
  }

  beforeRequest(socketNumber: number): void {
    this.useOn(socketNumber);
    // Compiling doesn't pay for a method that is called once.
    if (this.stage === 'unused') this.stage = 'called';
    else if (this.stage === 'called' && packedMethods()) {
      this.packed = packedMethods()!.of(this.route, this.method);
      this.stage = 'compiled';
    }
  }
}
