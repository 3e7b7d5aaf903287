export { consistentHash } from './balancers/consistent-hash';
export { adaptive, betterOfTwo, leastActive, shortestResponse } from './balancers/least-loaded';
export { random } from './balancers/random';
export { roundRobin } from './balancers/round-robin';
export { broadcast } from './strategies/broadcast';
export { failback } from './strategies/failback';
export { failover } from './strategies/failover';
export { forking } from './strategies/forking';
export { available, failfast, failsafe } from './strategies/one-attempt';
