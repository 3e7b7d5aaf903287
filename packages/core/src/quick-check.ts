import type { z } from 'zod';
import { MAX_EXPANDED_VALUES } from './limits';
import { constraintsOf, definitionOf, hasOddKeys, keepsUndefined, type Schema } from './schema';
import { Descent } from './schema-tree';

/** Returns true only if zod would accept the value and return an equal one. False means "ask zod", not "invalid". */
export type QuickCheck = (value: unknown) => boolean;

const unsure: QuickCheck = () => false;
const anything: QuickCheck = () => true;
const isString: QuickCheck = (value) => typeof value === 'string';
const isNumber: QuickCheck = (value) => Number.isFinite(value);
const isBoolean: QuickCheck = (value) => typeof value === 'boolean';

/** A list that holds itself has its items looked at once for each path to them. Past this many, zod and its budget take over. */
const MAX_ITEMS = 2 * MAX_EXPANDED_VALUES;
let itemsLeft = 0;

const INTEGER_RANGES: Readonly<Record<string, readonly [number, number]>> = {
  safeint: [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER],
  int32: [-(2 ** 31), 2 ** 31 - 1],
  uint32: [0, 2 ** 32 - 1],
};

/**
 * Compiles a schema into closures that only look. Without code generation zod copies every object and allocates for
 * every field, which costs more than the rest of a call.
 */
export function compileQuickCheck(root: Schema): QuickCheck {
  const known = new Map<Schema, QuickCheck>();
  const descent = new Descent();
  const compile = (part: Schema): QuickCheck => {
    const found = known.get(part);
    if (found) return found;
    // A schema met again inside itself is recursive. Zod handles that, and the cycles in its data.
    known.set(part, unsure);
    const ofType = descent.into(part, unsure, () => compileType(part, compile));
    const all = [ofType, ...constraintsOf(part).map(compileConstraint)];
    const check = all.includes(unsure) ? unsure : all.reduce((one, next) => (value) => one(value) && next(value));
    known.set(part, check);
    return check;
  };
  const check = compile(root);
  if (![...known.keys()].some((part) => definitionOf(part).type === 'array')) return check;
  return (value) => {
    itemsLeft = MAX_ITEMS;
    return check(value);
  };
}

function compileType(schema: Schema, child: (schema: Schema) => QuickCheck): QuickCheck {
  const definition = definitionOf(schema);
  switch (definition.type) {
    case 'string':
      return isString;
    case 'number':
      return isNumber;
    case 'boolean':
      return isBoolean;
    case 'bigint':
      return (value) => typeof value === 'bigint';
    case 'date':
      return (value) => value instanceof Date && !Number.isNaN(value.getTime());
    case 'null':
      return (value) => value === null;
    case 'void':
    case 'undefined':
      return (value) => value === undefined;
    case 'any':
    case 'unknown':
      return anything;
    case 'enum':
    case 'literal': {
      const values: ReadonlySet<unknown> = schema._zod.values ?? new Set();
      return (value) => values.has(value);
    }
    case 'nullable': {
      const inner = child(definition.innerType);
      return (value) => value === null || inner(value);
    }
    case 'optional': {
      const inner = child(definition.innerType);
      const isKept = keepsUndefined(schema);
      return (value) => (value === undefined ? isKept : inner(value));
    }
    case 'default': {
      const inner = child(definition.innerType);
      return (value) => value !== undefined && inner(value);
    }
    case 'array':
      return compileArray(child(definition.element));
    case 'object':
      return compileObject(definition.shape, child);
    default:
      return unsure;
  }
}

function compileArray(item: QuickCheck): QuickCheck {
  return (value) => {
    if (!Array.isArray(value) || (itemsLeft -= value.length) < 0) return false;
    for (let index = 0; index < value.length; index++) if (!item(value[index])) return false;
    return true;
  };
}

function compileObject(shape: Readonly<Record<string, Schema>>, child: (schema: Schema) => QuickCheck): QuickCheck {
  const keys = Object.keys(shape);
  if (hasOddKeys(shape)) return unsure;
  const checks = keys.map((key) => child(shape[key]));
  const positions = new Map(keys.map((key, position) => [key, position]));
  const isRequired = keys.map((key, at) => definitionOf(shape[key]).type !== 'optional' || !checks[at](undefined));
  const requiredCount = isRequired.filter(Boolean).length;
  return (value) => {
    if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return false;
    let position = 0;
    let required = 0;
    // for-in reads fields through the engine's key cache, and the keys mostly come in the schema's order.
    for (const key in value) {
      if (keys[position] !== key) position = positions.get(key) ?? -1;
      if (position < 0 || !checks[position]((value as Record<string, unknown>)[key])) return false;
      if (isRequired[position++]) required++;
    }
    return required === requiredCount;
  };
}

function compileConstraint(constraint: z.core.$ZodCheck): QuickCheck {
  const definition = (constraint as z.core.$ZodChecks)._zod.def;
  switch (definition.check) {
    case 'greater_than': {
      const { value: bound, inclusive } = definition as { value: number; inclusive: boolean };
      return (value) => (inclusive ? (value as number) >= bound : (value as number) > bound);
    }
    case 'less_than': {
      const { value: bound, inclusive } = definition as { value: number; inclusive: boolean };
      return (value) => (inclusive ? (value as number) <= bound : (value as number) < bound);
    }
    case 'min_length': {
      // Zod counts a string's code points, and each takes up to two units.
      const { minimum } = definition;
      return (value) =>
        typeof value === 'string' ? value.length >= 2 * minimum - 1 : Array.isArray(value) && value.length >= minimum;
    }
    case 'max_length':
      return (value) =>
        (value as string | null)?.length !== undefined && (value as string).length <= definition.maximum;
    case 'string_format': {
      const { format, pattern } = definition;
      if (format !== 'regex' || !pattern || pattern.global || pattern.sticky) return unsure;
      return (value) => typeof value === 'string' && pattern.test(value);
    }
    case 'number_format': {
      const range = INTEGER_RANGES[definition.format];
      if (!range) return unsure;
      return (value) => Number.isInteger(value) && (value as number) >= range[0] && (value as number) <= range[1];
    }
    default:
      return unsure;
  }
}
