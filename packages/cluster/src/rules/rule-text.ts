import { parseDocument } from 'yaml';
import { z } from 'zod';
import type { PublishedParameters } from '#config';
import { messageOf } from '#core';
import { ownParameter } from '#extensions';
import { addressMatcher } from './patterns';

/** ZooKeeper's own limit for a node. */
const MAX_LENGTH = 1024 * 1024;
const MAX_ALIASES = 100;

export function readRule<T>(text: string, schema: z.ZodType<T>): T {
  return checkRule(readRuleData(text), schema);
}

/** Reads a rule's YAML. Every scalar but null stays the text that was written, so that version 1.0 does not become 1. */
export function readRuleData(text: string): unknown {
  if (text.length > MAX_LENGTH) throw new Error(`it has ${text.length} characters, over the limit of ${MAX_LENGTH}`);
  // UTF-16 and legacy code pages leave these behind when they are read as UTF-8.
  if (text.includes('\0') || text.includes('\ufffd')) throw new Error('it is not UTF-8 text. Save it as UTF-8');
  // Dubbo Admin starts some rules with a Java class as their tag, which is only warned of.
  const document = parseDocument(text.replace(/\r\n?/g, '\n'), {
    schema: 'failsafe',
    customTags: ['null'],
    uniqueKeys: false,
    merge: true,
    logLevel: 'error',
  });
  if (document.errors.length > 0) throw new Error(`it is not YAML: ${document.errors[0].message.split(':\n')[0]}`);
  return document.toJS({
    maxAliasCount: MAX_ALIASES,
    // Dubbo reads an empty field as unset, and an empty item of a list as text that matches nothing.
    reviver(_key, value) {
      return value ?? (Array.isArray(this) ? 'null' : undefined);
    },
  });
}

export function checkRule<T>(data: unknown, schema: z.ZodType<T>): T {
  const parsed = schema.safeParse(data, { jitless: true });
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw new Error(`${path.length > 0 ? z.core.toDotPath(path) : 'its top level'} is wrong: ${message}`);
}

export const flag = z.stringbool({ truthy: ['true', 'yes', 'on'], falsy: ['false', 'no', 'off'] });
export const texts = z.array(z.string()).default([]);

/** Text that `compile` turns into something else. What it throws is reported with the place in the rule. */
export function compiled<T>(compile: (text: string) => T): z.ZodType<T, string> {
  return z.string().transform((text, context) => {
    try {
      return compile(text);
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) });
      return z.NEVER;
    }
  });
}

export const addressPattern = compiled(addressMatcher);

const optionalText = z.string().optional();

/** Of several ways to match, the first in this order counts. */
export const textMatch = z
  .object({
    exact: optionalText,
    prefix: optionalText,
    regex: compiled((source) => new RegExp(`^(?:${source})$`)).optional(),
    wildcard: optionalText,
    empty: optionalText,
    noempty: optionalText,
  })
  .transform(({ exact, prefix, regex, wildcard, empty, noempty }) => (value: string | undefined): boolean => {
    if (value !== undefined) {
      if (exact !== undefined) return value === exact;
      if (prefix !== undefined) return value.startsWith(prefix);
      if (regex) return regex.test(value);
      if (wildcard !== undefined) return wildcard === '*' || value === wildcard;
    }
    return empty !== undefined ? !value : noempty !== undefined && Boolean(value);
  });

/** A list of `key` and `value`, all of which must match. */
export const parameterMatch = z.array(z.object({ key: z.string(), value: textMatch })).transform(
  (entries) =>
    (parameters: PublishedParameters): boolean =>
      entries.every(({ key, value }) => value(ownParameter(parameters, key))),
);

export function isVersion3(configVersion: string | undefined): boolean {
  return configVersion?.startsWith('v3.0') ?? false;
}
