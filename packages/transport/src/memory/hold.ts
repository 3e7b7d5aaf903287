import type { RpcError } from '#core';
import type { MemoryAccount, Purpose } from './account';

/** What a reader needs of a `Hold`. */
export type Allowance = Pick<Hold, 'resize' | 'set'>;

/** One buffer's part of an account, while it waits for the peer to send the rest or to read. Its owner states its size. */
export class Hold {
  bytes = 0;

  constructor(
    private readonly account: MemoryAccount,
    private readonly purpose: Purpose,
  ) {}

  /** Takes that size if there is room. Otherwise it keeps the old one, and returns the error to refuse with. `whole` is the size that it will reach. */
  resize(bytes: number, whole = bytes): RpcError | undefined {
    const shortage = bytes > this.bytes ? this.account.shortage(bytes - this.bytes, this.purpose, whole) : undefined;
    if (!shortage) this.set(bytes);
    return shortage;
  }

  /** Takes that size whether or not there is room. */
  set(bytes: number): void {
    if (bytes === this.bytes) return;
    this.account.addInTransit(bytes - this.bytes, this.purpose);
    this.bytes = bytes;
  }
}
