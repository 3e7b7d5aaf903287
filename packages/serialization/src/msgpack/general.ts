import { Packr } from 'msgpackr';
import { ValueBudget, Weight } from '#core';
import { inspectMessage } from './inspect';
import { Lowering } from './lowering';
import { Raising } from './raising';

/** Records are off: they generate code, and our own shapes do their job. */
const packr = new Packr({ useRecords: false });

/** Writes any values that can be sent, through msgpackr. */
export class GeneralWriter {
  private readonly lowering = new Lowering();
  private readonly nodes: unknown[] = [];

  write(value: unknown): void {
    this.nodes.push(this.lowering.lowerRoot(value));
  }

  finish(): Uint8Array {
    return packr.pack(this.nodes);
  }
}

/** Reads any message, or throws an error that says what is wrong with it. */
export function readGeneral(bytes: Buffer, start: number, end: number): unknown[] {
  const weight = inspectMessage(bytes, start, end);
  const budget = ValueBudget.current();
  // A message that cannot fit is refused before anything is built.
  budget.spend(weight.containers);
  budget.spend(-weight.containers);
  return budget.withScratch(() => {
    budget.spendOnCopy(weight.nodes + weight.leaves);
    const nodes: unknown = packr.unpack(bytes, { start, end });
    if (!Array.isArray(nodes)) throw new TypeError('the message is not an array');
    // The leaves become part of the values, and are spent as such.
    budget.spendOnCopy(-weight.leaves);
    budget.spend(Weight.Array + nodes.length * Weight.Slot);
    const raising = new Raising(budget);
    return nodes.map((node) => raising.raise(node));
  });
}
