import { printable } from '#core';
import { OBJECT, type TypeName } from '../type-name';
import type { TypeVariable } from './signature';

/** A few classes that each pass on `Pair<T, T>` would make a type of billions. */
const MAX_TYPE_SIZE = 500;

/** What each type variable stands for. */
export type Bindings = ReadonlyMap<string, TypeName>;

/** The type of a class as the class itself sees it, such as `Page<T>`. */
export function ownTypeOf({ name, variables }: { name: string; variables: readonly TypeVariable[] }): TypeName {
  return { name, args: variables.map((each) => ({ name: each.name, args: [], isVariable: true })) };
}

export function isLeftOpen(argument: TypeName | undefined): argument is undefined {
  return argument === undefined || argument.name === '?';
}

/** A variable that a raw type or a wildcard leaves open stands for its bound. */
export function bind(variables: readonly TypeVariable[], args: readonly TypeName[], outer?: Bindings): Bindings {
  const bindings = new Map(outer);
  for (const [index, { name, bound }] of variables.entries())
    bindings.set(name, isLeftOpen(args[index]) ? substitute(bound, bindings) : args[index]);
  return bindings;
}

/** A variable with no binding, such as an outer class's, is an Object. */
export function substitute(type: TypeName, bindings: Bindings): TypeName {
  let size = 0;
  const count = ({ args }: TypeName): void => {
    if (++size > MAX_TYPE_SIZE)
      throw new Error(
        `The type arguments of ${printable(type.name)} have over ${MAX_TYPE_SIZE} parts, which is the limit.`,
      );
    args.forEach(count);
  };
  const replace = (part: TypeName): TypeName => {
    if (!part.isVariable) return part.args.length === 0 ? part : { ...part, args: part.args.map(replace) };
    const bound = bindings.get(part.name) ?? OBJECT;
    return { ...bound, annotations: [...new Set([...(bound.annotations ?? []), ...(part.annotations ?? [])])] };
  };
  const replaced = replace(type);
  count(replaced);
  return replaced;
}

/** Whether `pattern` can be `type`. If so, `found` has what the pattern's variables must be for that. */
export function unify(pattern: TypeName, type: TypeName, found: Map<string, TypeName>): boolean {
  if (pattern.isVariable) {
    if (!found.has(pattern.name)) found.set(pattern.name, type);
    return describe(found.get(pattern.name)!) === describe(type);
  }
  if (type.name === '?' || type.name === OBJECT.name || pattern.name === '?') return true;
  if (type.isVariable || type.name !== pattern.name) return false;
  return pattern.args.every((each, index) => index >= type.args.length || unify(each, type.args[index], found));
}

export function hasVariable({ isVariable, args }: TypeName): boolean {
  return isVariable === true || args.some(hasVariable);
}

/** Such as `java.util.List` or `int[]`. */
export function erasureOf({ name, args }: TypeName): string {
  return name === '[]' ? `${erasureOf(args[0])}[]` : name;
}

function describe({ name, args }: TypeName): string {
  return `${name}<${args.map(describe).join()}>`;
}
