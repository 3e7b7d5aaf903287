import type { ClusterStrategy, Extensions, LoadBalancer } from '#extensions';

/** An application with no remote reference never loads them. */
const policies = (): typeof import('./policies') => require('./policies');

const clusters: Record<string, ClusterStrategy> = {
  failover: (site) => policies().failover(site),
  failback: (site) => policies().failback(site),
  forking: (site) => policies().forking(site),
  broadcast: (site) => policies().broadcast(site),
  failfast: (site) => policies().failfast(site),
  failsafe: (site) => policies().failsafe(site),
  available: (site) => policies().available(site),
};

const loadbalancers: Record<string, LoadBalancer> = {
  random: (providers) => policies().random(providers),
  roundrobin: (providers) => policies().roundRobin(providers),
  consistenthash: (providers, site) => policies().consistentHash(providers, site),
  leastactive: (providers) => policies().leastActive(providers),
  shortestresponse: (providers) => policies().shortestResponse(providers),
  p2c: (providers) => policies().betterOfTwo(providers),
  adaptive: (providers) => policies().adaptive(providers),
};

export const clusterExtensions = { clusters, loadbalancers } satisfies Extensions;
