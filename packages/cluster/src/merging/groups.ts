import { consumerSettings } from '#config';
import type { Invoker, MethodDescriptor } from '#core';
import { isOff } from '../call-options';
import type { Member } from '../member';
import { MethodCluster, type SharedCluster } from '../method-cluster';
import { Merging } from './merging';

/** It is undefined unless the method is merged. What it returns gives no invoker while no provider is listed. */
export function acrossGroups(
  cluster: SharedCluster,
  method: MethodDescriptor,
): (() => Invoker | undefined) | undefined {
  const { reference, runtime } = cluster.options;
  const setting = consumerSettings(reference, { method: method.name }).get('merger')?.[0];
  if (!setting || isOff(setting.value) || !/[*,]/.test(reference.group)) return undefined;
  if (method.streams || method.name === '$echo') return undefined;
  const merging = Merging.of(setting, { method, runtime, warnOnce: (message) => cluster.warnOnce(message) });
  if (!merging) return undefined;
  const named = reference.group.split(',').map((name) => name.trim());
  let groups = new Map<string, MethodCluster>();
  return () => {
    const names = [...new Set(cluster.members.map(groupOf))].sort();
    names.sort((one, other) => named.indexOf(one) - named.indexOf(other));
    const create = (name: string): MethodCluster => new MethodCluster(viewOf(cluster, name), method, { isGroup: true });
    groups = new Map(names.map((name) => [name, groups.get(name) ?? create(name)]));
    for (const group of groups.values()) group.stale = true;
    const all = [...groups].map(([name, { invoke }]) => ({ name, invoke }));
    return all.length > 1 ? merging.over(all) : all[0]?.invoke;
  };
}

function groupOf({ listing }: Member): string {
  return listing.record.group;
}

/** The cluster as if it had only the providers of one group. */
function viewOf(cluster: SharedCluster, group: string): SharedCluster {
  return {
    options: cluster.options,
    closed: cluster.closed,
    get members() {
      return cluster.members.filter((member) => groupOf(member) === group);
    },
    get routers() {
      return cluster.routers;
    },
    overridesFor: (provider) => cluster.overridesFor(provider),
    describeNoProvider: (reasonOf) =>
      cluster.describeNoProvider((member) =>
        groupOf(member) === group ? reasonOf(member) : `it is not in "${group}"`,
      ),
    warnOnce: (message) => cluster.warnOnce(message),
  };
}
