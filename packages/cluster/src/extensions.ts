import type { ClusterStrategy, Extensions, LoadBalancer } from '#extensions';

const oneAttempt = (): typeof import('./strategies/one-attempt') => require('./strategies/one-attempt');
const leastLoaded = (): typeof import('./balancers/least-loaded') => require('./balancers/least-loaded');

const clusters: Record<string, ClusterStrategy> = {
  failover: (site) => (require('./strategies/failover') as typeof import('./strategies/failover')).failover(site),
  failback: (site) => (require('./strategies/failback') as typeof import('./strategies/failback')).failback(site),
  forking: (site) => (require('./strategies/forking') as typeof import('./strategies/forking')).forking(site),
  broadcast: (site) => (require('./strategies/broadcast') as typeof import('./strategies/broadcast')).broadcast(site),
  failfast: (site) => oneAttempt().failfast(site),
  failsafe: (site) => oneAttempt().failsafe(site),
  available: (site) => oneAttempt().available(site),
};

const loadbalancers: Record<string, LoadBalancer> = {
  random: (providers) => (require('./balancers/random') as typeof import('./balancers/random')).random(providers),
  roundrobin: (providers) =>
    (require('./balancers/round-robin') as typeof import('./balancers/round-robin')).roundRobin(providers),
  consistenthash: (providers, site) =>
    (require('./balancers/consistent-hash') as typeof import('./balancers/consistent-hash')).consistentHash(
      providers,
      site,
    ),
  leastactive: (providers) => leastLoaded().leastActive(providers),
  shortestresponse: (providers) => leastLoaded().shortestResponse(providers),
  p2c: (providers) => leastLoaded().betterOfTwo(providers),
  // Dubbo's name for its own power of two choices.
  adaptive: (providers) => leastLoaded().betterOfTwo(providers),
};

export const clusterExtensions = { clusters, loadbalancers } satisfies Extensions;
