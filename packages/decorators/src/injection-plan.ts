import type { InjectionToken } from 'tsyringe';
import type { Origin, ReferenceInput } from '#config';
import { lineageOf, type BeanValue, type Class, type Token } from '#context';
import { isContract, memoize, type Contract } from '#core';
import { ownRecord, ownReferences, type ReferencePoint } from './metadata';

export interface PlannedReference {
  readonly contract: Contract;
  readonly options: ReferenceInput;
  readonly origin: Origin;
  readonly set: (instance: object, proxy: unknown) => unknown;
}

/** What one class needs injected, with what was wrong with its decorators. */
export interface InjectionPlan {
  readonly references: readonly PlannedReference[];
  readonly findings: readonly {
    readonly severity: 'error' | 'warn';
    readonly origin: Origin;
    readonly problem: string;
  }[];
}

/** What tsyringe's `@inject`, `@injectAll` and the like record for a parameter. */
interface TokenDescriptor {
  readonly token: InjectionToken;
  readonly multiple?: boolean;
  readonly isOptional?: boolean;
  readonly transform?: InjectionToken<{ transform(...args: unknown[]): unknown }>;
  readonly transformArgs?: readonly unknown[];
}

/** What a compiler emits for an interface or a primitive. */
const NOT_BEANS = new Set<unknown>([
  undefined,
  Object,
  String,
  Number,
  Boolean,
  Array,
  Function,
  Promise,
  Symbol,
  BigInt,
]);

const plans = new WeakMap<Class, InjectionPlan>();

/** The plan is made once for each class, whatever the number of instances or applications. */
export function injectionPlanOf(type: Class): InjectionPlan {
  return memoize(plans, type, () => plan(type));
}

function plan(type: Class): InjectionPlan {
  const references = new Map<unknown, PlannedReference>();
  const findings: InjectionPlan['findings'][number][] = [];
  // Parents come first, so that a subclass's own decorator replaces an inherited one.
  for (const owner of lineageOf(type).reverse()) {
    for (const point of ownReferences(owner)) {
      const { key, contract, options, arity } = point;
      const origin: Origin = {
        source: 'code',
        description: `@Reference on ${owner.name}.${String(key)}`,
        ...point.site,
      };
      const problem = point.isStatic ? 'it is static' : arity === 0 ? 'the method has no parameter' : point.problem;
      if (problem)
        findings.push({
          severity: 'warn',
          origin,
          problem: `skipped, since ${problem}. Put it on an instance field, a setter, or a method of one parameter.`,
        });
      else if (isContract(contract))
        references.set(point.inject ?? key, { contract, options, origin, set: setterOf(point) });
      else
        findings.push({
          severity: 'error',
          origin,
          problem: 'it names no contract. Write @Reference(YourContract); if you did, look for a circular import.',
        });
    }
  }
  return { references: [...references.values()], findings };
}

function setterOf({ key, arity, inject }: ReferencePoint): PlannedReference['set'] {
  if (inject) return inject;
  if (arity === undefined) return (instance, proxy) => void ((instance as Record<PropertyKey, unknown>)[key] = proxy);
  return (instance, proxy) => (instance as Record<PropertyKey, (proxy: unknown) => unknown>)[key](proxy);
}

/** The constructor's arguments, from the `inject` option, from `@inject`, or from emitted types. Throws if they can't be known. */
export function constructorArgsOf(type: Class, origin: Origin): BeanValue[] {
  // A class with no constructor of its own has length 0, and passes its arguments up.
  for (const owner of lineageOf(type)) {
    const inject = ownRecord(owner)?.component?.options.inject;
    const emitted = Reflect.getOwnMetadata('design:paramtypes', owner) as unknown[] | undefined;
    const explicit = (Reflect.getOwnMetadata('injectionTokens', owner) ?? {}) as Record<number, unknown>;
    const count = Math.max(owner.length, ...Object.keys(explicit).map((index) => Number(index) + 1));
    if (inject)
      return (typeof inject === 'function' ? inject() : inject).map((token, index) => argument(token, index, origin));
    // The parameters of a library's base class, such as EventEmitter, are not ours to fill.
    if (owner !== type && !ownRecord(owner) && !emitted) continue;
    if (count > 0 || emitted)
      return Array.from({ length: count }, (_, index) => argument(explicit[index] ?? emitted?.[index], index, origin));
  }
  return [];
}

function argument(wanted: unknown, index: number, origin: Origin): BeanValue {
  if (NOT_BEANS.has(wanted)) {
    throw new Error(
      `nothing says what its constructor's parameter ${index + 1} is. List the arguments in the decorator, like { inject: [Repository] }; if you did, look for a circular import.`,
    );
  }
  if (typeof wanted !== 'object') return { kind: 'ref', token: wanted as Token, origin };
  const descriptor = ('token' in wanted! ? wanted : { token: wanted }) as TokenDescriptor;
  const { token, multiple, isOptional, transform, transformArgs = [] } = descriptor;
  if (typeof token !== 'object' && !multiple && !isOptional && !transform) return { kind: 'ref', token, origin };
  return {
    kind: 'computed',
    parts: [],
    compute(_parts, container) {
      if (isOptional && typeof token !== 'function' && !container.isRegistered(token, true))
        return multiple ? [] : undefined;
      const value = multiple ? container.resolveAll(token) : container.resolve(token);
      return transform ? container.resolve(transform).transform(value, ...transformArgs) : value;
    },
  };
}
