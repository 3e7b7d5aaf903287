import { z } from 'zod';
import type { Router, ServiceRecord } from '#extensions';
import { conditionRouter, parseCondition, parseMatch } from '../routing/condition';
import { weightedRouter, type WeightedCondition } from '../routing/weighted-condition';
import { checkRule, compiled, flag, readRuleData } from './rule-text';

/** Gives one consumer's routers, to be applied one after another. */
export type ConditionRule = (consumer: ServiceRecord) => Router[];

const DEFAULT_WEIGHT = 100;

const head = z.object({
  configVersion: z
    .string()
    .refine((version) => !/^v3\.[2-9]/i.test(version), 'only the v2.7, v3.0 and v3.1 forms are supported')
    .optional(),
  enabled: flag.default(true),
  force: flag.default(false),
});

const plainBody = z.object({ conditions: z.array(compiled(parseCondition)) });

/** Dubbo reads `true` under `from`, and `false` under `to`, as a match without clauses. */
const matchOr = (blank: string) => compiled((text) => parseMatch(text === blank ? '' : text)).default([]);
const weight = z
  .string()
  .regex(/^-?\d{1,10}$/, 'a weight is a whole number')
  .transform(Number);
const weightedBody = z.object({
  conditions: z.array(
    z.object({
      from: z
        .object({ match: matchOr('true') })
        .transform(({ match }) => match)
        .default([]),
      to: z.array(z.object({ match: matchOr('false'), weight: weight.default(DEFAULT_WEIGHT) })).default([]),
    }),
  ),
});

/** Java's consumers take a weight below 1 for the default, and one rule must move all consumers alike. */
function readWeighted(data: unknown, warn?: (problem: string) => void): WeightedCondition[] {
  const { conditions } = checkRule(data, weightedBody);
  const weightless = conditions.flatMap(({ to }) => to).filter(({ weight }) => weight < 1);
  if (weightless.length > 0)
    warn?.(`a weight below 1 counts as ${DEFAULT_WEIGHT}, as in Dubbo. To send a destination no calls, remove it`);
  for (const destination of weightless) destination.weight = DEFAULT_WEIGHT;
  return conditions;
}

export function parseConditionRule(text: string, warn?: (problem: string) => void): ConditionRule {
  const data = readRuleData(text);
  const { configVersion = '', enabled, force } = checkRule(data, head);
  const routers: ((consumer: ServiceRecord) => Router)[] = /^v3\.1/i.test(configVersion)
    ? readWeighted(data, warn).map((each) => (consumer) => weightedRouter(each, force, consumer))
    : checkRule(data, plainBody).conditions.map((each) => (consumer) => conditionRouter(each, force, consumer));
  return (consumer) => (enabled ? routers.map((routerFor) => routerFor(consumer)) : []);
}
