import type { IncomingHttpHeaders } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { hostname } from 'node:os';
import { ConfigError, isLoopback, originOf, type ApplicationElement } from '#config';
import { splitAddress } from '#core';

/** Dubbo's permission levels, from the least to the most. */
const LEVELS = ['NONE', 'PUBLIC', 'PROTECTED', 'PRIVATE'] as const;
export type Level = (typeof LEVELS)[number];

/** What of a command decides who may run it. */
interface Guarded {
  readonly name: string;
  readonly level: Level;
  readonly changesState?: boolean;
}

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

/** Who may connect to the port, and run what. */
export class Access {
  private readonly options: ApplicationElement['options'];
  private readonly whitelist = new BlockList();

  constructor(application: ApplicationElement) {
    this.options = application.options;
    for (const entry of this.options.qosAcceptForeignIpWhitelist ?? []) {
      const [, address = '', prefix] = /^([^/]+)(?:\/(\d+))?$/.exec(entry) ?? [];
      try {
        if (prefix === undefined) this.whitelist.addAddress(address, familyOf(address));
        else this.whitelist.addSubnet(address, Number(prefix), familyOf(address));
      } catch {
        const problem = `"${entry}" in the QoS whitelist is neither an address nor a subnet. Write it like 10.0.0.7 or 10.0.0.0/8.`;
        throw ConfigError.at(originOf(application, 'qosAcceptForeignIpWhitelist'), problem);
      }
    }
  }

  get acceptsOthers(): boolean {
    return this.options.qosAcceptForeignIp === true || this.whitelist.rules.length > 0;
  }

  admits(address: string): boolean {
    return this.options.qosAcceptForeignIp === true || this.trusts(address);
  }

  trusts(address: string): boolean {
    return this.levelByAddress(address) !== 'NONE';
  }

  /** Why the command may not run, or undefined if it may. `headers` are given for an HTTP request. */
  refusal(command: Guarded, address: string, headers?: IncomingHttpHeaders): string | undefined {
    const { qosAnonymousAllowCommands = [], qosAnonymousAccessPermissionLevel = 'PUBLIC' } = this.options;
    const suffices = (level: Level): boolean => LEVELS.indexOf(level) >= LEVELS.indexOf(command.level);
    const isOpenToAll = suffices(qosAnonymousAccessPermissionLevel) || qosAnonymousAllowCommands.includes(command.name);
    if (!isOpenToAll && !suffices(this.levelByAddress(address))) {
      const whitelisting = suffices('PROTECTED') ? 'the address in qos-accept-foreign-ip-whitelist, or ' : '';
      return `Permission denied: ${address} may not run ${command.name}. Run it from the machine itself, or list ${whitelisting}the command in qos-anonymous-allow-commands.`;
    }
    if (!headers) return undefined;
    if (command.changesState && isFromBrowser(headers))
      return `Permission denied: a browser may not run ${command.name}. Use curl, or the plain text protocol.`;
    // A site can point its own name at this address, and so borrow the rights of the browser's machine.
    if ((command.changesState || !isOpenToAll) && !this.isOwnName(headers.host))
      return `Permission denied: ask for ${command.name} by IP address, as localhost, or by this machine's host name.`;
    return undefined;
  }

  private levelByAddress(address: string): Level {
    if (isLoopback(address)) return 'PRIVATE';
    return this.whitelist.check(address, familyOf(address)) ? 'PROTECTED' : 'NONE';
  }

  private isOwnName(header: string | undefined): boolean {
    if (header === undefined) return true;
    const host = splitAddress(header).host.toLowerCase();
    return (
      isIP(host) !== 0 || ['localhost', hostname(), this.options.qosHost].some((name) => name?.toLowerCase() === host)
    );
  }
}

/** A page can withhold some of these, but not all. Node's own fetch sends Sec-Fetch-Mode, so that one says nothing. */
function isFromBrowser(headers: IncomingHttpHeaders): boolean {
  return (
    ['origin', 'referer', 'sec-fetch-site'].some((name) => name in headers) ||
    /^Mozilla\//.test(headers['user-agent'] ?? '')
  );
}
