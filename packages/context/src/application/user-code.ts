// Options that name the application's own code. A name that cannot be followed only draws a warning, since files that
// are shared with Java name Java's classes and beans.
import { describeOrigin, type Setting } from '#config';
import { messageOf, printable, type Logger } from '#core';

type Callable = (...args: unknown[]) => unknown;

/** Gives what `find` makes of the option's value. What it throws is a clause for the warning. */
export function follow<T>(
  option: string,
  setting: Setting | undefined,
  logger: Logger,
  find: (value: unknown) => T,
): T | undefined {
  if (!setting || setting.value === false) return undefined;
  try {
    // A registry often doubles as the config center, and whoever can write there must not choose what runs here.
    if (setting.origin.source === 'config-center') throw new Error('a config center cannot name code to run.');
    return find(setting.value);
  } catch (error) {
    const message = `the option "${option}" has no effect: ${messageOf(error)}`;
    return void logger.warn(`${describeOrigin(setting.origin)}: ${message}`);
  }
}

/** `owner` describes the target, for the error if it has no such method. */
export function methodOf(target: unknown, name: string, owner: string): Callable {
  const found = (target as Record<string, unknown> | undefined)?.[name];
  if (typeof found === 'function' && !(name in Object.prototype)) return (found as Callable).bind(target);
  throw new Error(`${owner} has no method "${printable(name)}".`);
}

/** A function, `BEAN.METHOD`, or a bare name, which `bare` looks up. */
export function hookOf(value: unknown, bean: (id: string) => unknown, bare?: (name: string) => Callable): Callable {
  if (typeof value === 'function') return value as Callable;
  const [, id, name] = (typeof value === 'string' && /^(?:(.+)\.)?([^.]+)$/.exec(value)) || [];
  if (id !== undefined) return methodOf(bean(id), name, `the bean "${id}"`);
  if (name !== undefined && bare) return bare(name);
  throw new Error('it must be a function, or a bean and its method, like "audit.record".');
}
