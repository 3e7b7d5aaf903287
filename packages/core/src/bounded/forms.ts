import type { z } from 'zod';
import { definitionOf, isSchema, type Schema } from '../schema';
import { mapInnerSchemas, partsOf } from '../schema-tree';
import { MAX_FAST_FIELDS, Weight, weightOf, weightOfFields } from '../weights';
import { Items } from './items';
import {
  abandon,
  dropSurplusIssues,
  isPending,
  type Context,
  type Parsed,
  type ParseState,
  type Payload,
} from './parse-state';

type Run = (payload: Payload, context: Context) => Parsed;

const CONTAINERS = new Set(['array', 'tuple', 'set', 'map', 'record', 'object']);
/** The keys of a definition whose schema runs once for each item of a collection. */
const ITEM_KEYS = new Set(['element', 'rest', 'keyType', 'valueType', 'catchall']);
/** These put a new value in the place of the one that they are given. */
const MAKERS = new Set(['default', 'prefault', 'catch', 'transform']);

/**
 * Copies of schemas that accept and return what the originals do, but stop after enough issues, and spend what they
 * make from a budget. They run only with a `Context`.
 */
export class BoundedForms {
  private readonly forms = new WeakMap<Schema, Schema>();
  private readonly sides = new WeakMap<Schema, Schema>();
  private readonly resolved = new WeakSet<Schema>();

  /** `adjustObject` may change the copy of each object schema. */
  constructor(private readonly adjustObject?: (copy: Schema, original: Schema) => void) {}

  of(schema: Schema): Schema {
    const form = this.formOf(schema, false);
    if (!this.resolved.has(form)) {
      // Zod takes a getter that has not run for a recursion, and would then remember every object that it parses.
      partsOf(form);
      this.resolved.add(form);
    }
    return form;
  }

  private formOf(schema: Schema, isSide: boolean): Schema {
    if (!isSchema(schema)) return schema;
    const known = isSide ? this.sides : this.forms;
    let form = known.get(schema);
    if (!form) known.set(schema, (form = this.derive(schema, isSide)));
    return form;
  }

  private derive(schema: Schema, isSide: boolean): Schema {
    const definition = definitionOf(schema);
    const { type } = definition;
    if (!CONTAINERS.has(type)) {
      const form = mapInnerSchemas(schema, (child) => this.formOf(child, isSide || type === 'intersection'));
      const isMaker = MAKERS.has(type) || 'transform' in definition || ('coerce' in definition && definition.coerce);
      return isMaker ? weighingOutput(form) : form;
    }
    const form = mapInnerSchemas(schema, (child, key) => {
      const inner = this.formOf(child, false);
      if (!ITEM_KEYS.has(key)) return inner;
      return type === 'record' && key === 'keyType'
        ? withRun(inner, (payload, { state }) => state.items!.recordKey(inner, payload))
        : withRun(inner, (payload, { state }) => state.items!.item(inner, payload));
    });
    boundContainer(form, isSide);
    if (type === 'object') this.adjustObject?.(form, schema);
    return form;
  }
}

/** To zod it is the schema in every other way, and leaves the schema as it is. */
function withRun(schema: Schema, run: Run): Schema {
  return { _zod: Object.create(schema._zod, { run: { value: run } }) } as Schema;
}

function weighingOutput(schema: Schema): Schema {
  return withRun(schema, (payload, context) => {
    const input = payload.value;
    const result = schema._zod.run(payload, context);
    const weigh = ({ value }: Payload): void => {
      if (value !== input) context.state.spend(weightOf(value));
    };
    // This promise is zod's to handle.
    if (isPending(result)) result.then(weigh).catch(() => undefined);
    else weigh(result);
    return result;
  });
}

/** Wraps `parse`, which makes the copy, so that the container's own checks still come after it. */
function boundContainer(form: Schema, isSide: boolean): void {
  const internals = form._zod;
  const definition = definitionOf(form);
  const { type } = definition;
  const hasChecks = internals.run !== internals.parse;
  // Zod replaces `parse` once it finds that a schema is not recursive.
  const inner: { parse: Run } = hasChecks ? { parse: internals.parse } : internals;
  let fieldCount: number | undefined;

  const weighFields = (copy: object | undefined): number => {
    fieldCount ??= Object.keys((definition as z.core.$ZodObjectDef).shape).length;
    // Only the fields of a wide object, of which many may be absent, are worth counting.
    return weightOfFields(copy && fieldCount > MAX_FAST_FIELDS ? Object.keys(copy).length : fieldCount);
  };

  const end = (result: Parsed, state: ParseState): Parsed => {
    if (isPending(result)) state.watch(result, isSide ? undefined : dropSurplusIssues);
    else if (result.issues.length > 0 && !isSide) dropSurplusIssues(result);
    return result;
  };

  const parseFields: Run = (payload, context) => {
    const { state } = context;
    if (state.refusal) return abandon(payload);
    const input = payload.value;
    const result = inner.parse(payload, context);
    if (payload.value !== input)
      state.spend(weighFields(isPending(result) ? undefined : (payload.value as object)) + weightOfNote(context));
    return end(result, state);
  };

  const parseItems: Run = (payload, context) => {
    const { state } = context;
    const input = payload.value;
    const foreseen = weightOfCopy(type, input, context);
    state.spend(foreseen + weightOfNote(context));
    if (state.refusal) return abandon(payload);
    const outer = state.items;
    const items = (state.items = new Items(payload, context, type, isSide));
    const result = inner.parse(payload, context);
    state.items = outer;
    // The fields that an open object lacks may have defaults.
    if (type === 'object' && payload.value !== input)
      state.spend(Math.max(0, weighFields(isPending(result) ? undefined : (payload.value as object)) - foreseen));
    return items.hasPostponed ? items.finish(result) : end(result, state);
  };

  const bounded = type === 'object' && !definition.catchall ? parseFields : parseItems;
  if (hasChecks)
    Object.defineProperty(internals, 'parse', { get: () => bounded, set: (next: Run) => (inner.parse = next) });
  else internals.run = bounded as typeof internals.run;
}

/** Under a recursive schema zod keeps a note of each container. */
function weightOfNote(context: Context): number {
  return '~memo' in context ? Weight.Entry : 0;
}

/** What zod's copy of a collection will weigh, without its items' own copies. */
function weightOfCopy(type: string, input: unknown, { state }: Context): number {
  if (typeof input !== 'object' || input === null) return 0;
  if (type === 'array' || type === 'tuple') return Array.isArray(input) ? Weight.Array + input.length * Weight.Slot : 0;
  if (type === 'set' || type === 'map') return input instanceof (type === 'set' ? Set : Map) ? weightOf(input) : 0;
  // To an object schema, each of a Buffer's bytes is a field.
  if (ArrayBuffer.isView(input)) return type === 'object' ? input.byteLength * Weight.Entry : 0;
  return Array.isArray(input) ? 0 : state.budget.classes.weigh(Object.keys(input));
}
