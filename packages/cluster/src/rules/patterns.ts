import { BlockList, isIP } from 'node:net';
import { splitAddress } from '#core';

/** Dubbo's wildcard: only the last `*` is one. */
export function matchesGlob(pattern: string, value: string): boolean {
  const star = pattern.lastIndexOf('*');
  if (star === -1) return pattern === value;
  return value.startsWith(pattern.slice(0, star)) && value.endsWith(pattern.slice(star + 1));
}

/** A host, a subnet (`10.0.0.0/8`) or a pattern (`10.0.*.1-9`), with or without a port. Throws on a malformed subnet. */
export function addressMatcher(expression: string): (host: string, port?: number) => boolean {
  if (expression.includes('/')) return subnetMatcher(expression.trim());
  const pattern = splitAddress(expression);
  const parts = pattern.host.split(/[.:]/);
  const isAny = pattern.host === '*' || (pattern.host === '0.0.0.0' && pattern.port !== undefined);
  return (host, port) => {
    if (pattern.port !== undefined && pattern.port !== String(port)) return false;
    if (isAny || host === pattern.host || (pattern.host === 'localhost' && host === '127.0.0.1')) return true;
    const given = host.split(/[.:]/);
    const radix = host.includes(':') ? 16 : 10;
    return isIP(host) !== 0 && given.length === parts.length && parts.every((part, at) => fits(part, given[at], radix));
  };
}

function fits(pattern: string, part: string, radix: number): boolean {
  if (pattern === '*' || pattern === part) return true;
  const [low, high] = pattern.split('-').map((end) => parseInt(end, radix));
  return parseInt(part, radix) >= low && parseInt(part, radix) <= high;
}

function subnetMatcher(subnet: string): (host: string) => boolean {
  const familyOf = (host: string): 'ipv4' | 'ipv6' => (host.includes(':') ? 'ipv6' : 'ipv4');
  const [, network = '', bits] = /^(.*)\/(\d+)$/.exec(subnet) ?? [];
  if (!isIP(network) || Number(bits) > (isIP(network) === 4 ? 32 : 128))
    throw new Error(`"${subnet}" is not a subnet such as 10.0.0.0/8`);
  const list = new BlockList();
  list.addSubnet(network, Number(bits), familyOf(network));
  return (host) => isIP(host) !== 0 && list.check(host, familyOf(host));
}
