import { ConfigError, describeOrigin } from '../../config/src';
import { finishesWithin, messageOf, type Logger } from '../../core/src';
import type { BeanDefinition } from './definitions';

export interface Bean {
  readonly definition: BeanDefinition;
  readonly instance: unknown;
  /** The beans to initialise first. Each is looked up late: it may not exist yet when it is first needed. */
  readonly needs: (() => Bean | undefined)[];
}

/** Runs init hooks in the order of need, and destroy hooks in the reverse. */
export class BeanLifecycle {
  private readonly uninitialised = new Set<Bean>();
  private readonly destroyable: Bean[] = [];
  /** The hooks that are still running, if any. */
  private busy: Promise<void> | undefined;

  constructor(private readonly logger: Logger) {}

  adopt(bean: Bean): void {
    const { initMethod, destroyMethod, origin } = bean.definition;
    const missing = [initMethod, destroyMethod].find((name) => name !== undefined && !hook(bean, name));
    if (missing !== undefined) throw ConfigError.at(origin, `the bean has no method "${missing}" to call as its hook.`);
    this.uninitialised.add(bean);
  }

  /** Initialises the beans made so far. Returns a promise only if a hook did. */
  initialise(): Promise<void> | undefined {
    const order: Bean[] = [];
    const visit = (bean: Bean | undefined): void => {
      if (!bean || !this.uninitialised.delete(bean)) return;
      for (const need of bean.needs) visit(need());
      order.push(bean);
    };
    for (const bean of this.uninitialised) visit(bean);
    const work = this.runHooks(order.values());
    if (!work) return undefined;
    const busy = Promise.allSettled([this.busy, work]).then(() => {
      if (this.busy === busy) this.busy = undefined;
    });
    this.busy = busy;
    return work;
  }

  /** Resolves once no init hook is running. */
  async settled(): Promise<void> {
    await this.busy;
  }

  /** A hook that fails or hangs is logged, and the rest still run. */
  async destroy(deadline: number): Promise<void> {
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

  private runHooks(beans: Iterator<Bean>): Promise<void> | undefined {
    for (let step = beans.next(); !step.done; step = beans.next()) {
      const bean = step.value;
      const { initMethod = 'onInit', destroyMethod = 'onDestroy', origin, scope } = bean.definition;
      const fail = (error: unknown): never => {
        throw ConfigError.at(origin, `${initMethod}() failed: ${messageOf(error)}`, error);
      };
      const finish = (): void => {
        // As in Spring, whoever asked for a prototype owns it.
        if (scope !== 'prototype' && hook(bean, destroyMethod)) this.destroyable.push(bean);
      };
      let result: unknown;
      try {
        result = hook(bean, initMethod)?.();
      } catch (error) {
        fail(error);
      }
      if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function') {
        return Promise.resolve(result)
          .then(finish, fail)
          .then(() => this.runHooks(beans));
      }
      finish();
    }
    return undefined;
  }
}

function hook({ instance, definition }: Bean, name: string): (() => unknown) | undefined {
  const method = (instance as Record<string, unknown> | undefined)?.[name];
  return typeof method === 'function' && !definition.passive ? () => method.call(instance) as unknown : undefined;
}
