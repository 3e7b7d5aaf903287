import { z } from 'zod';
import { attributesOf, looseName, traitsOf, type PublishedParameters } from '#config';
import { formatServiceKey, splitAddress } from '#core';
import { addressOf, ownParameter, wholeNumber, type ServiceRecord } from '#extensions';
import { matchesGlob } from './patterns';
import { addressPattern, flag, isVersion3, parameterMatch, readRule, textMatch, texts } from './rule-text';

/** Who asks what a rule sets, and for which provider. On the provider's side, both are the provider. */
export interface OverrideSubject {
  readonly side: 'consumer' | 'provider';
  readonly self: ServiceRecord;
  readonly provider: ServiceRecord;
}

/** One item of a rule, for one of its addresses. Later ones win. */
export interface Override {
  readonly parameters: PublishedParameters;
  readonly appliesTo: (subject: OverrideSubject) => boolean;
}

const ANY_HOST = '0.0.0.0';
/** What says which service a record is, or who may call it. */
const FIXED = new Set(
  'category check dynamic enabled group version application side interface interfaces configVersion token dubbo.tag'.split(
    ' ',
  ),
);
/** A wrong value for one of these makes the whole rule bad, since it would be dropped without a word later. */
const CHECKED = new Set(['timeout', 'retries', 'weight', 'warmup', 'actives', 'executes', 'forks']);

const addressMatch = z
  // "cird" is Dubbo's spelling.
  .object({ cird: addressPattern.optional(), wildcard: z.string().optional(), exact: z.string().optional() })
  .transform(({ cird, wildcard, exact }) => (address: string, host: string, port?: number): boolean => {
    if (cird) return cird(host, port);
    return wildcard === undefined ? address === exact : wildcard === ANY_HOST || matchesGlob(wildcard, address);
  });

const oneOf = z.object({ oneof: z.array(textMatch) }).transform(
  ({ oneof }) =>
    (value: string | undefined): boolean =>
      oneof.some((matches) => matches(value)),
);

const item = z.object({
  type: z.string().default('general'),
  enabled: flag.optional(),
  side: z.string().optional(),
  addresses: texts,
  providerAddresses: texts,
  services: texts,
  applications: texts,
  parameters: z.record(z.string(), z.string()).superRefine(checkParameters),
  match: z
    .object({ address: addressMatch, providerAddress: addressMatch, service: oneOf, app: oneOf, param: parameterMatch })
    .partial()
    .optional(),
});

const schema = z.object({
  configVersion: z.string().optional(),
  scope: z.string().default('service'),
  key: z.string(),
  enabled: flag.default(true),
  configs: z.array(item),
});

type Item = z.output<typeof item>;
type Rule = z.output<typeof schema>;

/** `owner` is the application or the service key that the rule was stored for. */
export function parseOverrideRule(text: string, warn: (problem: string) => void, owner: string): Override[] {
  const rule = readRule(text, schema);
  if (rule.key !== owner && rule.key !== '*' && !owner.includes('*'))
    warn(`its key is "${rule.key}", so it does not apply to "${owner}"`);
  const overrides = rule.configs.flatMap((config, index) => {
    if (config.side !== 'consumer' && config.side !== 'provider')
      warn(`configs[${index}] has no effect without "side: consumer" or "side: provider"`);
    if (config.match && !isVersion3(rule.configVersion))
      warn(`configs[${index}] applies whatever its "match" says, since that needs configVersion: v3.0`);
    // As in Dubbo, an item's own switch counts only if it has a special type.
    if (!(config.type === 'general' ? rule.enabled : config.enabled)) return [];
    const settable = Object.entries(config.parameters).filter(([key]) => !FIXED.has(key) && !key.startsWith('~'));
    const parameters = Object.fromEntries(settable);
    const priority = wholeNumber(parameters.priority, 0);
    const fits = subjectMatcher(rule, config);
    const hosts = config.addresses.length > 0 ? config.addresses.map((each) => splitAddress(each).host) : [ANY_HOST];
    return [...new Set(hosts)].map((host) => {
      const appliesTo = (subject: OverrideSubject): boolean =>
        (host === ANY_HOST || host === subject.self.host) && fits(subject);
      return { host, priority, parameters, appliesTo };
    });
  });
  // An item for one host beats an item for all.
  return overrides.sort(
    (one, other) => Number(one.host !== ANY_HOST) - Number(other.host !== ANY_HOST) || one.priority - other.priority,
  );
}

function subjectMatcher({ scope, key, configVersion }: Rule, config: Item): (subject: OverrideSubject) => boolean {
  const [applications, services] = scope === 'application' ? [[key], config.services] : [config.applications, [key]];
  const namesProviders = config.side === 'provider' && config.providerAddresses.length === 0;
  const providers = new Set(namesProviders ? config.addresses : config.providerAddresses);
  const allows = (names: readonly string[], name: string): boolean =>
    names.length === 0 || names.includes('*') || names.includes(name);
  const conditions = Object.entries(config.parameters).filter(([name, value]) => name.startsWith('~') && value !== '*');

  return ({ side, self, provider }) => {
    const { application } = self.parameters;
    const service = formatServiceKey(provider);
    const address = addressOf(provider);
    if (side !== config.side || !allows(applications, application) || !allows(services, service)) return false;
    const spellings = [address, provider.host, ANY_HOST, `${ANY_HOST}:*`, `${ANY_HOST}:${provider.port}`];
    if (providers.size > 0 && !spellings.some((spelling) => providers.has(spelling))) return false;
    const parameters = (): PublishedParameters => ({ ...provider.parameters, ...self.parameters });
    if (!isVersion3(configVersion))
      return conditions.every(([name, value]) => ownParameter(parameters(), name.slice(1)) === value);
    const { match = {} } = config;
    return [
      match.address?.(self.host, self.host),
      match.providerAddress?.(address, provider.host, provider.port),
      match.service?.(service),
      match.app?.(application),
      match.param?.(parameters()),
    ].every((matches) => matches !== false);
  };
}

function checkParameters(parameters: Record<string, string>, context: z.RefinementCtx): void {
  if (Object.keys(parameters).length === 0) context.addIssue({ code: 'custom', message: 'it sets nothing' });
  for (const [key, value] of Object.entries(parameters)) {
    const name = key.slice(key.indexOf('.') + 1);
    if (!CHECKED.has(name)) continue;
    const attribute = attributesOf('service').get(looseName(name))!.schema;
    if (!attribute.safeParse(value, { jitless: true }).success)
      context.addIssue({ code: 'custom', path: [key], message: `it must be ${traitsOf(attribute).expected}` });
  }
}
