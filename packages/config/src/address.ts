import { isIPv6 } from 'node:net';
import { redactAddress } from '#core';

/** The parts of an address such as `zookeeper://user:secret@a:2181?backup=b:2181`. */
export interface Address {
  /** It is empty if the address has none. */
  readonly scheme: string;
  readonly username?: string;
  readonly password?: string;
  /** This is all between the credentials and the query: hosts and a path, or a directory. */
  readonly location: string;
  readonly query: Readonly<Record<string, string>>;
}

const MAX_CREDENTIALS = 4096;
/** A scheme ends in `://`, or in one colon before a path, as in `local:/tmp/registry`. */
const SCHEME = /^(?:([A-Za-z][\w+.-]*):(?:\/\/|(?=\/)))?([^]*)$/;
const NAME = /^[\p{L}\p{M}\p{N}_.-]+$/u;

/**
 * Splits a list of registries at `|` and `;`. Credentials and directories may hold these too, so there only a separator
 * counts that a scheme follows.
 */
export function splitAddresses(list: string): string[] {
  const split = (part: string): string[] => {
    const [, scheme, rest] = SCHEME.exec(part)!;
    if (scheme === 'local') return [part];
    const start = part.length - rest.length + endOfCredentials(rest) + 1;
    // A user's own registry may give these signs a meaning, so there only a host with a port begins another address.
    const mayHoldSeparators = !/^(zookeeper|nacos|)$/.test(scheme ?? '');
    const addresses: string[] = [];
    for (const [piece] of part.slice(start).matchAll(/(?:^|[|;]+)[^|;]*/g)) {
      const next = piece.replace(/^[|;]+/, '');
      const continues =
        mayHoldSeparators && addresses.length > 0 && !(isHostList(hostsOf(next)) && /:\d/.test(hostsOf(next)));
      if (continues || continuesQuery(addresses.at(-1) ?? '', next)) addresses[addresses.length - 1] += piece;
      else addresses.push(next);
    }
    return [part.slice(0, start) + (addresses[0] ?? ''), ...addresses.slice(1)];
  };
  const parts = list.split(/(?<![|;])[|;]+\s*(?=[A-Za-z][\w+.-]*:\/\/|local:\/)/);
  return parts.flatMap(split).flatMap((address) => address.trim() || []);
}

function hostsOf(address: string): string {
  return address.split(/[/?]/)[0];
}

/** Whether `next` is the rest of a value in the query of `address`. After free text, only a port shows a further host. */
function continuesQuery(address: string, next: string): boolean {
  if (!address.includes('?') || !next.trim()) return false;
  const hosts = hostsOf(next);
  const isFreeText = /[?&][\w.-]*(password|username|secret|token|key|file)=[^&]*$/i.test(address);
  return !isHostList(hosts) || (isFreeText && !/:\d/.test(hosts));
}

/** WHATWG's URL parser cannot serve here, since Dubbo's addresses may list several hosts, and do not escape their values. */
export function parseAddress(address: string): Address {
  const [, scheme = '', rest] = SCHEME.exec(address.trim())!;
  const at = scheme === 'local' ? -1 : endOfCredentials(rest);
  const queryStart = rest.includes('?', at + 1) ? rest.indexOf('?', at + 1) : rest.length;
  const [username, ...password] = at === -1 ? [] : rest.slice(0, at).split(':');
  const pairs = rest
    .slice(queryStart + 1)
    .split('&')
    .filter(Boolean);
  return {
    scheme,
    username,
    password: password.length > 0 ? password.join(':') : undefined,
    location: rest.slice(at + 1, queryStart),
    query: Object.fromEntries(
      pairs.map((pair) => (pair.includes('=') ? pair.split(/=([^]*)/, 2) : [pair, ''])),
    ) as Record<string, string>,
  };
}

/** A password may hold `@`, `/` or `?`, and so may a query. So credentials end at the first `@` that hosts follow. */
function endOfCredentials(text: string): number {
  const body = /([^/?@]*)(?:\/[^?@]*)?(?:\?|$)/y;
  for (
    let start = 0;
    start < Math.min(text.length, MAX_CREDENTIALS);
    start = text.indexOf('@', start) + 1 || Infinity
  ) {
    body.lastIndex = start;
    const hosts = body.exec(text)?.[1];
    if (hosts && isHostList(hosts)) return start - 1;
  }
  return text.lastIndexOf('@');
}

function isHostList(hosts: string): boolean {
  return hosts.split(/[,|;]/).every((each) => !each.trim() || readHost(each));
}

/** Splits `host:port/path`. An IPv6 host is returned without brackets. As in Dubbo, a port below 1 is no port. */
export function parseLocation(location: string): { host: string; port?: number; path: string } {
  const [, place, path = ''] = /^([^/]*)(?:\/([^]*))?$/.exec(location)!;
  const found = readHost(place);
  if (!found) throw new Error(`"${redactAddress(location)}" is not of the form host:port`);
  return { ...found, path };
}

/** As in Dubbo, the port follows the last colon, also after an IPv6 address that has no brackets. */
function readHost(written: string): { host: string; port?: number } | undefined {
  const place = written.split('#')[0].trim();
  const [, beforePort = '', digits] = /^(.*):([+-]?\d+)?$/.exec(place) ?? [];
  const withoutBrackets = (host: string): string => /^\[(.*)\]$/.exec(host)?.[1] ?? host;
  const [host, whole] = [withoutBrackets(beforePort), withoutBrackets(place)];
  const port = Number(digits ?? 0);
  if (isHost(host) && port <= 65535) return { host, port: port > 0 ? port : undefined };
  return isHost(whole) ? { host: whole } : undefined;
}

/** Whether it is a name or an IP address. An IPv6 address may have a scope, such as `%eth0`. */
export function isHost(host: string): boolean {
  const [address, ...scope] = host.split('%');
  return NAME.test(host) || (isIPv6(address) && scope.length <= 1 && scope.every((name) => NAME.test(name)));
}

export function isLoopback(host: string): boolean {
  if (!isIPv6(host)) return /^(localhost\.?|127(\.\d{1,3}){3})$/i.test(host);
  // The URL parser brings every spelling of an IPv6 address into one form.
  return /^\[::(1|ffff:7f\w\w:\w+)\]$/.test(new URL(`http://[${host.split('%')[0]}]`).hostname);
}
