import { types } from 'node:util';
import { ConfigError, describeOrigin, type Origin } from '#config';
import { everyOne, finishesWithin, messageOf, type Logger } from '#core';
import type { BeanDefinition } from '../application/definitions';

const LATE_DESTROY_LIMIT = 1000;

export interface Bean {
  readonly definition: BeanDefinition;
  readonly instance: unknown;
  /** The beans to initialise first. Each is looked up late: it may not exist yet when it is first needed. */
  readonly needs: (() => Bean | undefined)[];
}

/** Runs init hooks in the order of need, and destroy hooks in the reverse. */
export class BeanLifecycle {
  /** The beans made before `start`, each after those that it needs. */
  private early: Bean[] | undefined = [];
  /** A bean whose hook failed is taken out, so that its next use tries again. */
  private readonly begun = new WeakMap<Bean, Promise<void> | undefined>();
  private readonly destroyable: Bean[] = [];
  private isDestroyed = false;

  constructor(private readonly logger: Logger) {}

  adopt(bean: Bean): void {
    const { initMethod, destroyMethod, origin } = bean.definition;
    const missing = [initMethod, destroyMethod].find((name) => name !== undefined && !hook(bean, name));
    if (missing !== undefined) throw ConfigError.at(origin, `the bean has no method "${missing}" to call as its hook.`);
    this.early?.push(bean);
  }

  /** Once `stopRequest` aborts, it begins no more hooks. */
  async start(stopRequest: AbortSignal): Promise<void> {
    const { early = [] } = this;
    this.early = undefined;
    for (const bean of early) if (!stopRequest.aborted) await this.initialise(bean);
  }

  /** Runs the bean's hook after those of the beans that it needs. Returns a promise only if one is still running. */
  initialise(bean: Bean): Promise<void> | undefined {
    if (this.early || this.begun.has(bean)) return this.begun.get(bean);
    // It is marked first, so that beans which hold each other don't wait for each other.
    this.begun.set(bean, undefined);
    const forget = (error: unknown): never => {
      this.begun.delete(bean);
      throw error;
    };
    const waits: Promise<void>[] = [];
    try {
      for (const needed of bean.needs.flatMap((need) => need() ?? []))
        waits.push(...[this.initialise(needed) ?? []].flat());
      const work =
        waits.length === 0 ? this.runHook(bean) : everyOne(waits, (each) => each).then(() => this.runHook(bean));
      this.begun.set(
        bean,
        work?.then(() => void this.begun.set(bean, undefined), forget),
      );
    } catch (error) {
      void Promise.allSettled(waits);
      forget(error);
    }
    return this.begun.get(bean);
  }

  /** Its caller cannot wait, so the failure of an asynchronous hook is logged. */
  initialiseUnawaited(bean: Bean): void {
    this.initialise(bean)?.catch((error: unknown) => this.logger.error(messageOf(error)));
  }

  /** Nothing awaits an asynchronous setter, and its rejection must not end the process. */
  watchSetter(result: unknown, origin: Origin): void {
    if (types.isPromise(result))
      result.catch((error: unknown) =>
        this.logger.error(`${describeOrigin(origin)}: setting it failed: ${messageOf(error)}`),
      );
  }

  /** A hook that fails or hangs is logged, and the rest still run. */
  async destroy(limit: number): Promise<void> {
    const deadline = performance.now() + limit;
    this.isDestroyed = true;
    for (const bean of this.destroyable.splice(0).reverse()) {
      const { destroyMethod = 'onDestroy', origin } = bean.definition;
      const report = (problem: string): void =>
        this.logger.error(`${describeOrigin(origin)}: ${destroyMethod}() ${problem}`);
      const work = (async () => hook(bean, destroyMethod)?.())().catch((error: unknown) =>
        report(`failed: ${messageOf(error)}`),
      );
      if (!(await finishesWithin(work, deadline - performance.now())))
        report('did not finish within the shutdown wait.');
    }
  }

  private runHook(bean: Bean): Promise<void> | undefined {
    const { initMethod = 'onInit', destroyMethod = 'onDestroy', origin, scope } = bean.definition;
    const fail = (error: unknown): never => {
      throw ConfigError.at(origin, `${initMethod}() failed: ${messageOf(error)}`, error);
    };
    const finish = (): undefined => {
      // As in Spring, whoever asked for a prototype owns it.
      if (scope !== 'prototype' && hook(bean, destroyMethod)) this.destroyable.push(bean);
      // The stop gave up waiting for this init hook.
      if (this.isDestroyed) void this.destroy(LATE_DESTROY_LIMIT);
    };
    try {
      const result = hook(bean, initMethod)?.() as PromiseLike<unknown> | undefined;
      return typeof result?.then === 'function' ? Promise.resolve(result).then(finish, fail) : finish();
    } catch (error) {
      return fail(error);
    }
  }
}

function hook({ instance, definition }: Bean, name: string): (() => unknown) | undefined {
  const method = (instance as Record<string, unknown> | undefined)?.[name];
  return typeof method === 'function' && !definition.passive ? () => method.call(instance) as unknown : undefined;
}
