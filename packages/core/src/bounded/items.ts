import type { Schema } from '../schema';
import { Weight } from '../weights';
import {
  abandon,
  dropSurplusIssues,
  ENOUGH_ISSUES,
  isPending,
  type Context,
  type ItemRunner,
  type Parsed,
  type Payload,
} from './parse-state';

const ISSUE_WEIGHT = 1024;

/** Holds an item's place in zod's copy of a collection until the item is parsed. */
class Postponed {
  issues: Payload['issues'] | undefined = undefined;

  constructor(
    readonly schema: Schema,
    public value: unknown,
  ) {}
}

/**
 * Stands between zod and the items of one collection. It skips them once enough have failed. Zod would start all
 * asynchronous items at once, before any could fail, so those past the first few are postponed and parsed in batches.
 */
export class Items implements ItemRunner {
  private started = 0;
  private issueCount = 0;
  private isAbandoned = false;
  private isAsync = false;
  private postponed: Postponed[] | undefined = undefined;
  /** An array needs no placeholders: its items from `started` on are left as they came, and have this schema. */
  private restSchema: Schema | undefined = undefined;

  /** `isSide`: the collection is a side of an intersection, which forgives a key that the other side knows. */
  constructor(
    private readonly whole: Payload,
    private readonly context: Context,
    private readonly type: string,
    private readonly isSide: boolean,
  ) {}

  get hasPostponed(): boolean {
    return this.postponed !== undefined || this.restSchema !== undefined;
  }

  item(schema: Schema, payload: Payload): Parsed {
    if (this.restSchema || this.isOver()) return payload;
    const { state } = this.context;
    const followsItsKey = this.type === 'map' && this.started % 2 === 1;
    // A collection that has nothing to wait for must not begin to, since a union prefers the options that don't.
    if (this.isAsync && state.isBusy && !followsItsKey) return this.postpone(schema, payload);
    this.started++;
    const result = schema._zod.run(payload, this.context);
    if (isPending(result)) {
      this.isAsync = true;
      state.watch(result, (parsed) => this.count(parsed));
    } else if (result.issues.length > 0) this.count(result);
    return result;
  }

  /** A key that its schema refuses may be no fault of the record, so only the record's own issues tell. */
  recordKey(schema: Schema, payload: Payload): Parsed {
    if (!this.isSide) this.issueCount = this.whole.issues.length;
    if (this.isOver()) return payload;
    const result = schema._zod.run(payload, this.context);
    if (this.isSide && !isPending(result) && result.issues.length > 0) this.context.state.spend(ISSUE_WEIGHT);
    return result;
  }

  /** Parses what was postponed, once zod has finished the rest. */
  async finish(others: Parsed): Promise<Payload> {
    await others;
    const { whole, restSchema, started, postponed = [] } = this;
    if (restSchema) {
      const copy = whole.value as unknown[];
      await this.parseInBatches(copy.length - started, (index) => [
        restSchema,
        copy[started + index],
        (parsed) => (copy[started + index] = this.take(parsed, started + index)),
      ]);
      return whole;
    }
    await this.parseInBatches(postponed.length, (index) => {
      const item = postponed[index];
      return [
        item.schema,
        item.value,
        ({ value, issues }) => Object.assign(item, { value, issues: issues.length > 0 ? issues : undefined }),
      ];
    });
    this.replacePlaceholders(whole.value as object);
    // Two keys of a record may be transformed into one.
    for (const item of postponed) this.take(item, undefined);
    this.context.state.spend(-postponed.length * Weight.Entry);
    return whole;
  }

  private isOver(): boolean {
    if (this.issueCount < ENOUGH_ISSUES && !this.context.state.refusal) return false;
    if (!this.isAbandoned) abandon(this.whole);
    return (this.isAbandoned = true);
  }

  private count(parsed: Payload): void {
    dropSurplusIssues(parsed);
    this.issueCount += parsed.issues.length;
  }

  private postpone(schema: Schema, payload: Payload): Payload {
    if (this.type === 'array') this.restSchema = schema;
    else {
      this.context.state.spend(Weight.Entry);
      (this.postponed ??= []).push((payload.value = new Postponed(schema, payload.value)));
    }
    return payload;
  }

  private async parseInBatches(
    length: number,
    itemAt: (index: number) => [schema: Schema, value: unknown, keep: (parsed: Payload) => unknown],
  ): Promise<void> {
    const { state } = this.context;
    let batch: Promise<Payload>[] = [];
    for (let index = 0; index < length && !this.isOver(); index++) {
      const [schema, value, keep] = itemAt(index);
      const settle = (parsed: Payload): void => {
        this.count(parsed);
        keep(parsed);
      };
      const result = schema._zod.run({ value, issues: [] }, this.context);
      if (!isPending(result)) settle(result);
      else {
        state.watch(result, settle);
        batch.push(result);
        if (!state.isBusy) continue;
        await Promise.all(batch);
        batch = [];
      }
    }
    await Promise.all(batch);
  }

  /** Zod adds an item when it is parsed, so the placeholders have overtaken the items before them. They go to the end. */
  private replacePlaceholders(copy: object): void {
    const real = (held: unknown, step: unknown): unknown => (held instanceof Postponed ? this.take(held, step) : held);
    if (Symbol.toStringTag in copy) {
      const collection = copy as Map<unknown, unknown> | Set<unknown>;
      const [keys, values] = [[...collection.keys()], [...collection.values()]];
      keys.forEach((key, index) => {
        if (!(key instanceof Postponed || values[index] instanceof Postponed)) return;
        const step = key instanceof Postponed ? key.value : key;
        collection.delete(key);
        if ('add' in collection) collection.add(real(key, undefined));
        else collection.set(real(key, step), real(values[index], step));
      });
      return;
    }
    const fields = copy as Record<PropertyKey, unknown>;
    for (const key of Array.isArray(copy) ? copy.keys() : Reflect.ownKeys(copy)) {
      const held = fields[key];
      if (!(held instanceof Postponed)) continue;
      if (typeof key !== 'number') delete fields[key];
      fields[key] = real(held, key);
    }
  }

  /** Moves an item's issues to the collection, and returns its value. */
  private take(item: { value: unknown; issues: Payload['issues'] | undefined }, step: unknown): unknown {
    const steps = typeof step === 'string' || typeof step === 'number' ? [step] : [];
    for (const issue of item.issues?.splice(0) ?? [])
      this.whole.issues.push({ ...issue, path: [...steps, ...(issue.path ?? [])] });
    return item.value;
  }
}
