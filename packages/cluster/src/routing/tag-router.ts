import { memoize } from '#core';
import { FORCE_TAG, isTrue, TAG, type Provider, type Router, type ServiceRecord } from '#extensions';
import type { TagRule } from '../rules/tag-rule';

/** A list of providers, sorted by tag once, so that a call only looks its tag up. */
interface Groups {
  readonly byRule: Map<string, Provider[]>;
  readonly byOwnTag: Map<string, Provider[]>;
  readonly untagged: Provider[];
  /** The tags whose rule forbids a fallback. */
  readonly forced: Set<string>;
}

const NONE: readonly Provider[] = [];

/** A tagged call goes to the providers with its tag, or else to the untagged. An untagged call goes only to those. */
export function tagRouter(consumer: ServiceRecord, ruleOf: (provider: ServiceRecord) => TagRule | undefined): Router {
  const known = new WeakMap<readonly Provider[], Groups>();
  return (providers, { givenAttachments }) => {
    let groups = known.get(providers);
    if (!groups) known.set(providers, (groups = group(providers, ruleOf)));
    const tag = givenAttachments?.[TAG] || consumer.parameters[TAG];
    if (!tag) return groups.untagged;
    const insists = isTrue(givenAttachments?.[FORCE_TAG] ?? consumer.parameters[FORCE_TAG]);
    const ruleTag = insists ? tag : nearestLevel(tag, groups.byRule);
    const tagged = groups.byRule.get(ruleTag) ?? groups.byOwnTag.get(tag) ?? NONE;
    return tagged.length > 0 || insists || groups.forced.has(ruleTag) ? tagged : groups.untagged;
  };
}

/** `a|b|c` falls back to `a|b`, then to `a`. */
function nearestLevel(tag: string, defined: ReadonlyMap<string, unknown>): string {
  if (defined.has(tag) || !tag.includes('|')) return tag;
  let nearest = '';
  for (const name of defined.keys()) if (name.length > nearest.length && tag.startsWith(`${name}|`)) nearest = name;
  return nearest || tag;
}

function group(providers: readonly Provider[], ruleOf: (provider: ServiceRecord) => TagRule | undefined): Groups {
  const groups: Groups = { byRule: new Map(), byOwnTag: new Map(), untagged: [], forced: new Set() };

  for (const provider of providers) {
    const { record } = provider;
    const rule = ruleOf(record);
    let isTagged = false;
    for (const { name, namesAddresses, covers } of rule?.tags ?? []) {
      const isCovered = covers(record);
      // As in Dubbo, a tag that names addresses exists even when none is up, and one that matches only if some provider does.
      if (!isCovered && !namesAddresses) continue;
      const tagged = memoize(groups.byRule, name, () => []);
      if (isCovered && tagged.at(-1) !== provider) tagged.push(provider);
      if (rule?.force) groups.forced.add(name);
      isTagged ||= isCovered;
    }
    const own = record.parameters[TAG];
    if (own) memoize(groups.byOwnTag, own, () => []).push(provider);
    else if (!isTagged) groups.untagged.push(provider);
  }
  return groups;
}
