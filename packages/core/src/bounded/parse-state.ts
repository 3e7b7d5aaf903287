import type { z } from 'zod';
import type { Schema } from '../schema';
import type { ValueBudget } from '../value-budget';

export type Payload = z.core.ParsePayload;
export type Parsed = Payload | Promise<Payload>;
/** Zod hands one context to every schema that a parse runs. */
export type Context = z.core.ParseContextInternal & { readonly state: ParseState };

/** A container is left after this many issues. It is well over what is reported, so that few reports are changed by it. */
export const ENOUGH_ISSUES = 100;
/** A collection starts no more items while this many asynchronous parts are unfinished. */
const MAX_PENDING = 2048;
/** The promises and closures with which zod waits for one part. */
const PENDING_WEIGHT = 512;

/** Runs the items of one collection. */
export interface ItemRunner {
  item(schema: Schema, payload: Payload): Parsed;
  recordKey(schema: Schema, payload: Payload): Parsed;
}

/** What one parse has cost so far. */
export class ParseState {
  /** What the budget threw. It is kept for the end, since zod would leave promises unhandled if it were thrown through. */
  refusal: unknown = undefined;
  /** The collection whose items zod is running. */
  items: ItemRunner | undefined = undefined;
  private pending = 0;

  constructor(readonly budget: ValueBudget) {}

  get isBusy(): boolean {
    return this.pending >= MAX_PENDING;
  }

  spend(weight: number): void {
    if (this.refusal) return;
    try {
      this.budget.spendOnCopy(weight);
    } catch (error) {
      this.refusal = error;
    }
  }

  /** Nobody waits for the rest of the parse, which then skips what it can. */
  cancel(): void {
    this.refusal ??= true;
  }

  /** `onParsed` runs before anything that waits for the promise later. */
  watch(result: Promise<Payload>, onParsed?: (payload: Payload) => void): void {
    this.pending++;
    this.spend(PENDING_WEIGHT);
    const end = (payload?: Payload): void => {
      this.pending--;
      this.spend(-PENDING_WEIGHT);
      if (payload) onParsed?.(payload);
    };
    result.then(end, () => end());
  }
}

/** The promise may be of another realm than ours. */
export function isPending(result: Parsed): result is Promise<Payload> {
  return (result as Payload).issues === undefined;
}

/** Fails a value that was not looked at to its end, in a way that keeps any refinement from seeing it. */
export function abandon(payload: Payload): Payload {
  payload.issues.push({ code: 'custom', input: undefined, message: 'the rest was not checked', continue: false });
  return payload;
}

/** Drops the issues past the last one that is needed. If one of them stopped later checks, they stay stopped. */
export function dropSurplusIssues(payload: Payload): void {
  if (payload.issues.length <= ENOUGH_ISSUES) return;
  if (payload.issues.splice(ENOUGH_ISSUES).some((issue) => issue.continue !== true)) abandon(payload);
}
