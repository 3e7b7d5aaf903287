import { z } from 'zod';
import { definitionOf, type Schema } from '#core';
import { isFields, type Fields } from './values';

/** A peer chooses the keys, and so how many subsets of the options there are. */
const MAX_SUBSETS = 256;

/**
 * A union that parses an object only with the classes that lose the fewest of its keys. A plain union takes the first that
 * passes, and where fields may be null, every Cat passes as a Dog.
 */
function ClassUnion(definition: z.core.$ZodUnionDef): z.ZodUnion {
  const union = new z.ZodUnion(definition);
  // Zod makes each derived schema with `new` and this, so those choose in the same way.
  Object.assign(union._zod, { constr: ClassUnion });
  const { parse, run } = union._zod;
  const subsets = new Map<string, Schema>();
  union._zod.parse = (payload, context) => {
    const { value } = payload;
    if (!isFields(value)) return parse(payload, context);
    const keys = Object.keys(value);
    const losses = definition.options.map((option) => lossOf(option, value, keys));
    const least = Math.min(...losses.filter((loss) => loss !== undefined));
    const isKept = losses.map((loss) => (loss ?? least) === least);
    if (!isKept.includes(false)) return parse(payload, context);
    const key = isKept.join();
    let subset = subsets.get(key);
    if (!subset) {
      const options = definition.options.filter((_option, index) => isKept[index]);
      subset = options.length === 1 ? options[0] : z.union(options);
      if (subsets.size < MAX_SUBSETS) subsets.set(key, subset);
    }
    return subset._zod.run(payload, context);
  };
  if (run === parse) union._zod.run = union._zod.parse;
  return union;
}

export function classUnion<Options extends readonly z.core.SomeType[]>(options: Options): z.ZodUnion<Options> {
  return ClassUnion({ type: 'union', options: options as unknown as Schema[] }) as unknown as z.ZodUnion<Options>;
}

/** How many keys the option would drop. Infinity if the value is plainly not one of its, and undefined if it is no class. */
function lossOf(option: Schema, value: Fields, keys: readonly string[]): number | undefined {
  const definition = definitionOf(option);
  if (definition.type === 'lazy') return lossOf((option as z.core.$ZodLazy)._zod.innerType, value, keys);
  if (definition.type !== 'object') return undefined;
  const { shape, catchall } = definition;
  for (const name in shape) {
    const { optin, values } = shape[name]._zod;
    const held = value[name];
    if (held === undefined ? !optin : values?.has(held as string) === false) return Infinity;
  }
  if (catchall && definitionOf(catchall).type !== 'never') return 0;
  return keys.filter((key) => !Object.hasOwn(shape, key)).length;
}
