import { container, type InjectionToken } from 'tsyringe';
import type { Class } from '#context';

/** What tsyringe passes to the constructor of an `@injectable` class: emitted types, and what `@inject` names. */
export function parametersOf(type: Class): unknown[] {
  const emitted = Reflect.getMetadata('design:paramtypes', type) as unknown[] | undefined;
  const parameters: unknown[] = Object.assign([], emitted, Reflect.getOwnMetadata('injectionTokens', type));
  return parameters.map((wanted) => (wanted as { token?: unknown } | undefined)?.token ?? wanted);
}

/**
 * Whether the class has `@injectable`, which shows only in that tsyringe sets out to resolve its parameters. For a class
 * without any, nothing short of constructing it would tell, and the answer is undefined.
 */
export function isInjectable(type: Class): boolean | undefined {
  if (type.length === 0 || parametersOf(type).length === 0) return undefined;
  const token = type as InjectionToken;
  const probe = container.createChildContainer().register(token, { useClass: type as new () => unknown });
  const resolve = probe.resolve.bind(probe);
  let wasAsked = false;
  probe.resolve = probe.resolveAll = (): never => {
    wasAsked = true;
    throw new Error('The probe makes nothing.');
  };
  try {
    resolve(token);
  } catch {
    // It fails either way, before any constructor runs.
  }
  return wasAsked;
}
