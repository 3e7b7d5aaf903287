import { z } from 'zod';
import { messageOf, RpcError, type ValidationIssue } from './errors';
import { sendableContentOf } from './hidden-state';
import { compileQuickCheck } from './quick-check';
import { definitionOf, type Schema } from './schema';
import { mapInnerSchemas, partsOf } from './schema-tree';
import { printable } from './text';

/** Returns a promise only if a schema has an asynchronous refinement or transform. */
export type ArgumentParser = (args: readonly unknown[]) => readonly unknown[] | Promise<readonly unknown[]>;
export type ValueParser = (value: unknown) => unknown;

const MAX_ISSUES = 10;

/**
 * Parses with zod only when the quick check cannot vouch for the value. `path` is where the value sits: an argument's
 * index, or nothing for a result.
 */
export function compileValueParser(schema: Schema, path: readonly number[]): ValueParser {
  const isUnchanged = compileQuickCheck(schema);
  return (value) => (isUnchanged(value) ? value : parseWithZod(schema, value, path));
}

/** For what a method returns, which unlike anything that was received may be an instance with hidden state. */
export function compileResultParser(schema: Schema): ValueParser {
  const isUnchanged = compileQuickCheck(schema);
  const revealing = revealingForm(schema);
  return (value) => (isUnchanged(value) ? value : parseWithZod(revealing, value, []));
}

const revealingForms = new WeakMap<Schema, Schema>();

/** Zod would take an instance in which it finds no field, and make an empty object of it, if no field is required. */
function revealingForm(schema: Schema): Schema {
  let form = revealingForms.get(schema);
  if (form) return form;
  form = partsOf(schema).parts.some(requiresNoField) ? mapInnerSchemas(schema, revealingForm) : schema;
  if (requiresNoField(schema)) {
    const keys = Object.keys((schema as z.core.$ZodObject)._zod.def.shape);
    const { run } = form._zod;
    form._zod.run = (payload, context) => {
      const { value } = payload;
      const isObject = Object.prototype.toString.call(value) === '[object Object]';
      try {
        if (isObject && !keys.some((key) => key in (value as object)))
          payload.value = sendableContentOf(value as object);
      } catch (error) {
        payload.issues.push({ code: 'custom', input: value, message: messageOf(error) });
        return payload;
      }
      return run(payload, context);
    };
  }
  revealingForms.set(schema, form);
  return form;
}

function requiresNoField(schema: Schema): boolean {
  const definition = definitionOf(schema);
  return definition.type === 'object' && Object.values(definition.shape).every((field) => field._zod.optin);
}

export function compileArgumentParser(params: readonly Schema[]): ArgumentParser {
  const checks = params.map(compileQuickCheck);
  const arity = params.length;
  return (args) => {
    let unchanged = args.length === arity;
    for (let index = 0; unchanged && index < arity; index++) unchanged = checks[index](args[index]);
    if (unchanged) return args;
    // Arguments past the last parameter are dropped, as in JavaScript: a newer caller may know of an optional one.
    const parsed = params.map((param, index) => {
      const value = parseWithZod(param, args[index], [index]);
      // A later argument may throw before Promise.all takes charge of this one.
      if (value instanceof Promise) value.catch(() => undefined);
      return value;
    });
    return parsed.some((value) => value instanceof Promise) ? Promise.all(parsed) : parsed;
  };
}

function parseWithZod(schema: Schema, value: unknown, path: readonly number[]): unknown {
  // jitless: code generation may be forbidden. abortEarly: a million bad items must not cost a million issues.
  const context = { jitless: true, abortEarly: true, async: true };
  const finish = (result: z.core.ParsePayload): unknown => {
    if (result.issues.length === 0) return result.value;
    const issues = result.issues.slice(0, MAX_ISSUES).map((raw): ValidationIssue => {
      const issue = z.core.util.finalizeIssue(raw, context, z.config());
      const steps = issue.path.map((step) => (typeof step === 'number' ? step : printable(String(step))));
      return { path: [...path, ...steps], message: printable(issue.message) };
    });
    throw invalidValue(issues, path.length > 0);
  };
  // Unlike safeParseAsync, this makes a promise only for a schema that needs one.
  const result = schema._zod.run({ value, issues: [] }, context);
  return 'issues' in result ? finish(result) : Promise.resolve(result).then(finish);
}

/** The error for arguments, or a result, that do not fit. */
export function invalidValue(issues: readonly ValidationIssue[], isArgument: boolean): RpcError {
  const root = isArgument ? 'args' : 'result';
  const reason = issues.map(({ path, message }) => `${formatPath(root, path)}: ${message}`).join('; ');
  return isArgument
    ? new RpcError('INVALID_ARGUMENT', reason, { issues, outcome: 'not-run' })
    : new RpcError('INVALID_RESULT', reason, { issues, outcome: 'ran' });
}

/** Such as `args[0].address.zip`. */
export function formatPath(root: string, path: readonly (string | number)[]): string {
  return root + path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`)).join('');
}
