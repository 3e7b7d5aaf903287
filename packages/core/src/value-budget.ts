import { RpcError, type Outcome } from './errors';
import { heapSize } from './heap';
import { HiddenClasses } from './weights';

/** A message's values, with the copies that conversion and validation make of them, may weigh this many times the limit. */
const WITH_COPIES = 1.5;
/** `reserve` hears of the weight in steps of at least this. */
const RESERVE_STEP = 32 * 1024;

const OUTCOMES = { request: 'not-run', reply: 'ran', message: 'unknown' } satisfies Record<string, Outcome>;

/** Decoding is synchronous, so this is set only while one message is read. */
let current: ValueBudget | undefined;
let defaultLimit: number | undefined;

/** How much of the heap the values of one message may take, in the bytes of `Weight`. */
export class ValueBudget {
  /** How much `reserve` has granted. Its giver releases that when the call is over. */
  reserved = 0;
  private decoded = 0;
  private copied = 0;
  /** How much more may be spent before any limit could be reached. */
  private unchecked: number;
  private hiddenClasses: HiddenClasses | undefined = undefined;

  /** `reserve` is asked for more bytes as the weight grows, before they are used. It throws to refuse them. */
  constructor(
    private readonly what: keyof typeof OUTCOMES,
    readonly limit = (defaultLimit ??= Math.floor(heapSize() / 3)),
    private readonly reserve?: (bytes: number) => void,
  ) {
    this.unchecked = Math.min(limit, RESERVE_STEP);
  }

  /** The budget of the message that is being read, or else a new one with the default limit. */
  static current(what: keyof typeof OUTCOMES = 'message'): ValueBudget {
    return current ?? new ValueBudget(what);
  }

  get weight(): number {
    return this.decoded + this.copied;
  }

  get weightWithoutCopies(): number {
    return this.decoded;
  }

  get classes(): HiddenClasses {
    return (this.hiddenClasses ??= new HiddenClasses());
  }

  /** Whatever `read` decodes, converts or validates before it returns is spent from this budget. */
  during<Result>(read: () => Result): Result {
    const outer = current;
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    current = this;
    try {
      return read();
    } finally {
      current = outer;
      this.hiddenClasses = undefined;
    }
  }

  /** For values that are decoded. Throws TOO_LARGE past the limit. A negative weight gives some back. */
  spend(weight: number): void {
    this.decoded += weight;
    if ((this.unchecked -= weight) < 0) this.check();
  }

  /** For what is made on the way to them, or from them. */
  spendOnCopy(weight: number): void {
    this.copied += weight;
    // What a copy gives back makes no room for decoded values.
    if (weight > 0 && (this.unchecked -= weight) < 0) this.check();
  }

  /** Gives back the copies that `work` makes, since none of them outlives it. */
  withScratch<Result>(work: () => Result): Result {
    const { copied } = this;
    try {
      return work();
    } finally {
      this.copied = copied;
    }
  }

  /** The error for a message that is past another limit on its values. */
  refusal(problem: string): RpcError {
    return new RpcError('TOO_LARGE', `the ${this.what} ${problem}.`, { outcome: OUTCOMES[this.what] });
  }

  private check(): void {
    const { weight, limit } = this;
    if (this.decoded > limit || weight > limit * WITH_COPIES) {
      throw this.refusal(
        `holds more values than fit in ${limit} bytes of memory. Send fewer at once, or give the receiver a larger heap or application.maxDecodedSize`,
      );
    }
    const more = weight - this.reserved;
    if (more > RESERVE_STEP) {
      this.reserve?.(more);
      this.reserved = weight;
    }
    this.unchecked =
      Math.min(
        limit - this.decoded,
        limit * WITH_COPIES - weight,
        this.reserved + RESERVE_STEP - weight,
        RESERVE_STEP,
      ) | 0;
  }
}

/** Whether a budget threw this. It says nothing about the value, so it must not be taken for a mismatch. */
export function isOverBudget(error: unknown): boolean {
  return error instanceof RpcError && (error.code === 'TOO_LARGE' || error.code === 'OVERLOADED');
}
