import { types } from 'node:util';
import type { DependencyContainer } from 'tsyringe';
import { splitList } from '#core';
import { convertText } from '../spring/java-values';
import type { ArgumentDraft } from './draft';

type Members = Record<string, unknown>;

const setterOf = (name: string): string => `set${name.replace(/^./, (first) => first.toUpperCase())}`;

/** Sets `name`, or `outer.name`: through `setName()` if the bean has that, as a Java bean would. Returns what that returns. */
export function setProperty(bean: object, path: string, value: unknown): unknown {
  const steps = path.split('.');
  const name = steps.pop()!;
  const holder = steps.reduce<unknown>((outer, step) => (outer as Members | undefined)?.[step], bean);
  if (typeof holder !== 'object' || holder === null)
    throw new Error(`"${steps.join('.')}" holds no object. Set that property first.`);
  const members = holder as Members;
  const converted = convertLike(currentValue(members, name), value);
  const setter = members[setterOf(name)];
  if (typeof setter === 'function') return setter.call(holder, converted);
  members[name] = converted;
  return undefined;
}

function currentValue(members: Members, name: string): unknown {
  try {
    return members[name];
  } catch {
    // A getter may refuse to answer before its setter has run.
    return undefined;
  }
}

/** Types are gone at run time, but a field's initial value shows its type. */
function convertLike(initial: unknown, value: unknown): unknown {
  const type = typeof initial;
  if (typeof value === 'string') {
    if (type === 'number' || type === 'bigint' || type === 'boolean') return convertText(value, type);
    return Array.isArray(initial) ? splitList(value) : value;
  }
  if (types.isSet(initial) && Array.isArray(value)) return new Set(value);
  if (Array.isArray(initial) && types.isSet(value)) return [...value];
  const isRecord = type === 'object' && initial?.constructor?.name === 'Object';
  return isRecord && types.isMap(value) ? Object.fromEntries(value as Map<string, unknown>) : value;
}

/** Fills each empty field, and calls each setter, whose name is a bean's id. */
export function autowireByName(
  bean: object,
  container: DependencyContainer,
  isWanted: (name: string) => boolean,
): Promise<unknown> {
  const names = new Set(Object.keys(bean).filter((name) => (bean as Members)[name] === undefined));
  for (let owner = Reflect.getPrototypeOf(bean); owner; owner = Reflect.getPrototypeOf(owner)) {
    for (const name of Object.getOwnPropertyNames(owner))
      if (/^set[A-Z]/.test(name)) names.add(name[3].toLowerCase() + name.slice(4));
  }
  const wanted = [...names].filter((name) => isWanted(name) && container.isRegistered(name, true));
  return Promise.all(wanted.map((name) => setProperty(bean, name, container.resolve(name))));
}

/** Puts arguments in order: those with an index or a name in their places, and the rest in the gaps. */
export function orderArguments(args: readonly ArgumentDraft[], callee: unknown): ArgumentDraft[] {
  const ordered: ArgumentDraft[] = [];
  for (const argument of args) {
    const { place } = argument;
    if (place === undefined) continue;
    const index = typeof place === 'number' ? place : parameterNames(callee).indexOf(place);
    if (index === -1) {
      const known = parameterNames(callee).join(', ') || 'none';
      throw new Error(`no parameter is called "${place}" (found: ${known}). Correct the name, or use "index".`);
    }
    if (ordered[index]) throw new Error(`two arguments have the index ${index}. Remove one.`);
    ordered[index] = argument;
  }
  let free = 0;
  for (const argument of args.filter(({ place }) => place === undefined)) {
    while (ordered[free]) free++;
    ordered[free] = argument;
  }
  return Array.from(ordered, (argument) => argument ?? { value: { kind: 'value', value: undefined } });
}

/** Reads the names from the function's source, as far as its parameters are simple. */
function parameterNames(callee: unknown): string[] {
  if (typeof callee !== 'function') return [];
  const source = Function.prototype.toString
    .call(callee)
    .replace(/\/\*[^]*?\*\/|\/\/.*|'[^'\n]*'|"[^"\n]*"/g, (text) => (text[0] === '/' ? ' ' : '0'));
  const list = (/^class\b/.test(source) ? /(?<![.\w])constructor\s*\(([^)]*)/ : /\(([^)]*)/).exec(source)?.[1];
  if (list === undefined) return parameterNames(Object.getPrototypeOf(callee));
  const simple = list.replace(/\[\s*\]|\{\s*\}/g, '').split(/[([{`]/)[0];
  return simple.split(',').flatMap((parameter) => /[\w$]+/.exec(parameter)?.[0] ?? []);
}
