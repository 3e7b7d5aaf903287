import { z } from 'zod';
import type { ServiceRecord } from '#extensions';
import { addressPattern, flag, isVersion3, parameterMatch, readRule } from './rule-text';

export interface TagRule {
  /** Whether a call fails, rather than falls back, when no provider of its tag is up. */
  readonly force: boolean;
  readonly tags: readonly {
    readonly name: string;
    readonly namesAddresses: boolean;
    readonly covers: (provider: ServiceRecord) => boolean;
  }[];
}

const schema = z.object({
  configVersion: z.string().optional(),
  enabled: flag.default(true),
  force: flag.default(false),
  tags: z.array(
    z.object({ name: z.string(), addresses: z.array(addressPattern).default([]), match: parameterMatch.optional() }),
  ),
});

export function parseTagRule(text: string, warn: (problem: string) => void): TagRule {
  const { configVersion, enabled, force, tags } = readRule(text, schema);
  const mayMatch = isVersion3(configVersion);
  if (!mayMatch && tags.some(({ match }) => match)) warn('"match" has no effect without configVersion: v3.0');
  return {
    force,
    tags: (enabled ? tags : []).map(({ name, addresses, match }) => ({
      name,
      namesAddresses: addresses.length > 0,
      covers: ({ host, port, parameters }) =>
        addresses.length > 0
          ? addresses.some((matches) => matches(host, port))
          : mayMatch && match?.(parameters) === true,
    })),
  };
}
