import type { MethodDescriptor } from '#core';
import type { PackedMethod } from './packed-method';

type Loaded = typeof import('./packed-method');
let loaded: Loaded | undefined;

/** Loaded at first use, so that a process's first call doesn't wait for it. */
export function packedMethods(): Loaded['PackedMethod'] {
  return (loaded ??= require('./packed-method') as Loaded).PackedMethod;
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
  private calls = 0;
  private socketNumber = 0;

  constructor(
    private readonly route: string,
    private readonly method: MethodDescriptor,
  ) {}

  /** To be called before each request. A new socket may lead to another process. */
  renew(socketNumber: number): void {
    if (socketNumber !== this.socketNumber) this.accepted = false;
    this.socketNumber = socketNumber;
    // Compiling doesn't pay for a method that is called once.
    if (this.calls < 2 && ++this.calls === 2) this.packed = packedMethods().of(this.route, this.method);
  }
}
