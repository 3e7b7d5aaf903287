import { lookup } from 'node:dns';
import { ConfigError, parseLocation } from '#config';
import { finishesWithin, messageOf } from '#core';
import { addressOrigin, type AnyServer } from '../store-access';

/** A slow name must not keep us from the other servers, or from the addresses that it last had. */
const PATIENCE_WITH_DNS = 1000;

export interface ServerAddress {
  readonly host: string;
  readonly port: number;
}

/** An IP address, and the name behind which it was found. */
export interface ResolvedAddress extends ServerAddress {
  readonly name: string;
}

/** The servers that an address names, before its query and in `backup`: each once, and sorted. */
export function listedServers(element: AnyServer, product: string, defaultPort: number): ServerAddress[] {
  const { port: given = 0, parameters } = element.options;
  const places = [element.location.split('/')[0], parameters?.backup ?? ''].flatMap((list) => list.split(','));
  try {
    const servers = [...new Set(places.flatMap((place) => place.trim() || []))].sort().map((place) => {
      const { host, port = given > 0 ? given : defaultPort, path } = parseLocation(place);
      if (path) throw new Error('a backup server has a path');
      return { host, port };
    });
    if (servers.length === 0) throw new Error('it names no host');
    return servers;
  } catch (error) {
    const example = `${product.toLowerCase()}://a:${defaultPort}?backup=b:${defaultPort},c:${defaultPort}`;
    const problem = `the ${product} address cannot be used: ${messageOf(error)}. Write it like ${example}.`;
    throw ConfigError.at(addressOrigin(element), problem);
  }
}

/** Finds every address behind the names of a group of servers. One name often stands for them all. */
export class ServerAddresses {
  /** Why there are no addresses, as a clause. */
  problem = '';
  private readonly known = new Map<string, readonly string[]>();
  private readonly lookups = new Map<string, Promise<void>>();

  constructor(private readonly servers: readonly ServerAddress[]) {}

  /** Whether DNS has answered once for each name, if only with a failure. */
  get isComplete(): boolean {
    return this.servers.every(({ host }) => this.known.has(host));
  }

  /** Asks DNS anew, since addresses change. An answer that comes late serves the next call. */
  async resolve(): Promise<ResolvedAddress[]> {
    await finishesWithin(Promise.all(this.servers.map(({ host }) => this.lookUp(host))), PATIENCE_WITH_DNS);
    const late = this.servers.find(({ host }) => !this.known.has(host));
    if (late) this.problem = `DNS has not answered for ${late.host}`;
    return this.servers.flatMap(
      ({ host, port }) => this.known.get(host)?.map((each) => ({ name: host, host: each, port })) ?? [],
    );
  }

  private lookUp(host: string): Promise<void> {
    const ask = (done: () => void): void =>
      lookup(host, { all: true }, (error, found) => {
        if (error) this.problem = `the name ${host} cannot be resolved (${error.code})`;
        this.known.set(host, error ? (this.known.get(host) ?? []) : found.map(({ address }) => address).sort());
        done();
      });
    const running = this.lookups.get(host) ?? new Promise<void>(ask).finally(() => this.lookups.delete(host));
    this.lookups.set(host, running);
    return running;
  }
}
