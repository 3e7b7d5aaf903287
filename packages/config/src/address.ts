import { redactAddress } from '#core';

/** The parts of an address such as `zookeeper://user:secret@a:2181?backup=b:2181`. */
export interface Address {
  /** Empty if the address has none. */
  readonly scheme: string;
  readonly username?: string;
  readonly password?: string;
  /** All between the credentials and the query: hosts and a path, or a directory. */
  readonly location: string;
  readonly query: Readonly<Record<string, string>>;
}

const MAX_CREDENTIALS = 4096;

/** Not WHATWG's URL: Dubbo's addresses may list several hosts, and do not escape their values. */
export function parseAddress(address: string): Address {
  const [, scheme = '', rest] = /^(?:([A-Za-z][\w+.-]*):\/\/)?([^]*)$/.exec(address.trim())!;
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
      pairs.map((pair) => (pair.includes('=') ? pair.split(/=([^]*)/, 2) : [pair, pair])),
    ) as Record<string, string>,
  };
}

/** A password may hold `@` or `?`, and so may a query. The credentials end at the `@` that hosts follow, if they don't come first. */
function endOfCredentials(text: string): number {
  const hosts = /(?:(?:\[[\w:.%]+\]|[\w.-]+)(?::\d+)?(?:,|(?=[/?]|$)))+(?:\/[^?@]*)?(?:\?|$)/y;
  for (
    let start = 0;
    start < Math.min(text.length, MAX_CREDENTIALS);
    start = text.indexOf('@', start) + 1 || Infinity
  ) {
    hosts.lastIndex = start;
    if (hosts.test(text)) return start - 1;
  }
  return text.lastIndexOf('@');
}

/** Splits `host:port/path`. An IPv6 host is written in brackets, and returned without. */
export function parseLocation(location: string): { host: string; port?: number; path: string } {
  const match = /^(?:\[([\w:.%]+)\]|([\w.-]+))(?::(\d{1,5}))?(?:\/([^]*))?$/.exec(location);
  if (!match || Number(match[3]) > 65535) throw new Error(`"${redactAddress(location)}" is not of the form host:port`);
  return {
    host: match[1] ?? match[2],
    port: match[3] === undefined ? undefined : Number(match[3]),
    path: match[4] ?? '',
  };
}

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || /^(::ffff:)?127(\.\d{1,3}){3}$/.test(host);
}
