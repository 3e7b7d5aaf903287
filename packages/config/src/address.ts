import { redactAddress } from '../../core/src';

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

/** Not WHATWG's URL: Dubbo's addresses may list several hosts, and do not escape their values. */
export function parseAddress(address: string): Address {
  const [, scheme = '', rest] = /^(?:([A-Za-z][\w+.-]*):\/\/)?([^]*)$/.exec(address.trim())!;
  const queryStart = rest.includes('?') ? rest.indexOf('?') : rest.length;
  const at = scheme === 'local' ? -1 : rest.lastIndexOf('@', queryStart);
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
