import { activeNames, type ReferenceConfig } from '#config';
import { FORCE_TAG, TAG, type Runtime, type ServiceRecord } from '#extensions';
import type { Member } from '../member';
import type { ReferenceRules } from '../rules/reference-rules';
import type { NamedRouter } from './named-router';
import { tagRouter } from './tag-router';

/** The reference whose providers a cluster holds. */
export interface ClusterSubject {
  readonly reference: ReferenceConfig;
  /** This consumer, as registries and rules see it. */
  readonly consumer: ServiceRecord;
  readonly runtime: Runtime;
}

/** A reference's routers in Dubbo's order: tags, then condition rules. The user's own come last. */
export class RouterChain {
  /** Leaves out the tag router while no tag is in play. */
  readonly usual: readonly NamedRouter[];
  private readonly others: readonly NamedRouter[];
  private all: readonly NamedRouter[] | undefined;

  constructor(
    private readonly subject: ClusterSubject,
    members: readonly Member[],
    private readonly rules: ReferenceRules | undefined,
  ) {
    const { reference, consumer, runtime } = subject;
    const own = activeNames(reference.options.router).map((name) => ({
      name: `the router "${name}"`,
      route: runtime.extensions.get('routers', name),
    }));
    this.others = [...(rules?.conditionRouters() ?? []), ...own];
    const usesTags =
      rules?.hasTagRules ||
      consumer.parameters[FORCE_TAG] !== undefined ||
      members.some(({ listing }) => listing.listed.parameters[TAG]);
    this.usual = usesTags ? this.withTags : this.others;
  }

  get withTags(): readonly NamedRouter[] {
    // A url is the caller's own choice of provider, whose tag it cannot know.
    if (this.subject.reference.options.url) return this.others;
    if (this.all) return this.all;
    const route = tagRouter(this.subject.consumer, (provider) => this.rules?.tagRuleOf(provider));
    return (this.all = [{ name: `routing by ${TAG}`, route }, ...this.others]);
  }
}
