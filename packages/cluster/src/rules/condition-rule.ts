import { z } from 'zod';
import type { Router, ServiceRecord } from '#extensions';
import { conditionRouter, parseCondition } from '../routing/condition';
import { compiled, flag, readRule } from './rule-text';

/** Gives one consumer's routers, to be applied one after another. */
export type ConditionRule = (consumer: ServiceRecord) => Router[];

const schema = z.object({
  configVersion: z
    .string()
    .refine((version) => !/^v3\.[1-9]/i.test(version), 'only the v2.7 and v3.0 forms are supported')
    .optional(),
  enabled: flag.default(true),
  force: flag.default(false),
  conditions: z.array(compiled(parseCondition)),
});

export function parseConditionRule(text: string): ConditionRule {
  const { enabled, force, conditions } = readRule(text, schema);
  return (consumer) => (enabled ? conditions.map((condition) => conditionRouter(condition, force, consumer)) : []);
}
