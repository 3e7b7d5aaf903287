import type { ClusterStrategy, Extensions, Filter, LoadBalancer } from '#extensions';

const oneAttempt = (): typeof import('./strategies/one-attempt') => require('./strategies/one-attempt');
const leastLoaded = (): typeof import('./balancers/least-loaded') => require('./balancers/least-loaded');
const countdown = (): typeof import('./guards/countdown') => require('./guards/countdown');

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

/** The token comes first, so that a caller without it takes up no place under `executes`. */
const filters: Record<string, Filter> = {
  token: {
    always: true,
    provider: (next, { options: { token } }) =>
      typeof token === 'string'
        ? (require('./guards/token') as typeof import('./guards/token')).requireToken(next, token)
        : next,
  },
  executelimit: {
    always: true,
    provider: (next, site) =>
      site.options.executes || site.overrides
        ? (require('./guards/limits') as typeof import('./guards/limits')).limitExecutes(next, site)
        : next,
  },
  countdown: {
    always: true,
    provider: (next, { options }) => (options.enableTimeoutCountdown ? countdown().startCountdown(next) : next),
    consumer: (next, { options }) =>
      options.enableTimeoutCountdown ? countdown().followCountdown(next, options.timeout) : next,
  },
};

export const clusterExtensions = { clusters, loadbalancers, filters } satisfies Extensions;
