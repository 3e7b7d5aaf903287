import { memoize, messageOf } from '#core';
import type { Runtime, Undo } from '#extensions';

/** Throws if the rule is bad. `warn` is for a part of a good rule that has no effect. */
export type RuleParser<Rule> = (text: string, warn: (problem: string) => void) => Rule;

/** One listener's hold on one key of the config center. */
export interface FollowedRule<Rule> {
  readonly key: string;
  /** The last good rule, or undefined if there is none. */
  readonly current: Rule | undefined;
  /** Resolves once the rule is read, if it can be had. */
  readonly loaded: Promise<unknown>;
  close(): Promise<void>;
}

const books = new WeakMap<Runtime, Map<string, WatchedKey<unknown>>>();

/** All of an application's references and services share one watch of a key, so that a rule is parsed and logged once. */
export function followRule<Rule>(
  runtime: Runtime,
  key: string,
  parse: RuleParser<Rule>,
  onChange: () => void,
): FollowedRule<Rule> {
  const book = memoize(books, runtime, () => new Map());
  const watched = memoize(book, key, () => new WatchedKey(runtime, key, parse)) as WatchedKey<Rule>;
  const listener = (): void => onChange();
  watched.listeners.add(listener);
  return {
    key,
    loaded: watched.watching,
    get current() {
      return watched.rule;
    },
    async close() {
      if (!watched.listeners.delete(listener) || watched.listeners.size > 0) return;
      book.delete(key);
      const undo = await watched.watching;
      await undo?.();
    },
  };
}

class WatchedKey<Rule> {
  rule: Rule | undefined;
  readonly listeners = new Set<() => void>();
  readonly watching: Promise<Undo | undefined>;
  private text = '';

  constructor(
    private readonly runtime: Runtime,
    private readonly key: string,
    private readonly parse: RuleParser<Rule>,
  ) {
    // It waits a moment, since a config center may call back before its follower is ready to listen.
    this.watching = Promise.resolve()
      .then(() => runtime.configCenter!.watch(key, (text) => this.read(text?.trim() ? text : '')))
      .catch((error: unknown) => void runtime.logger.error(`Cannot watch the rule ${key}: ${messageOf(error)}`));
  }

  private read(text: string): void {
    const { logger } = this.runtime;
    if (text === this.text) return;
    this.text = text;
    try {
      this.rule = text ? this.parse(text, (problem) => logger.warn(`In the rule ${this.key}, ${problem}.`)) : undefined;
    } catch (error) {
      const consequence = this.rule === undefined ? 'It is ignored.' : 'The last good one stays in force.';
      return logger.error(`The rule ${this.key} is bad: ${messageOf(error)}. ${consequence}`);
    }
    logger.info(`The rule ${this.key} ${text ? 'is in force' : 'was removed'}.`);
    for (const listener of this.listeners) listener();
  }
}
