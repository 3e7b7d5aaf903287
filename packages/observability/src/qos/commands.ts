import { formatAddress, formatServiceKey, printable } from '#core';
import type { Runtime, ServiceHandle } from '#extensions';
import { VERSION } from '../identity';
import type { Command, Reply } from './command';
import { getConfig } from './get-config';
import { drawTable } from './table';
import type { Traffic } from './traffic';

const OK: Reply = { text: 'OK' };

/** Dubbo's commands under their names and permission levels, then `others`. */
export function createCommands(runtime: Runtime, traffic: Traffic, others: readonly Command[]): Command[] {
  const probe = (name: string, summary: string, holds: () => boolean): Command => ({
    name,
    summary,
    level: 'PUBLIC',
    run: () => (holds() ? { text: 'true' } : { text: 'false', status: 503 }),
  });
  const switchTo = (name: string, summary: string): Command => ({
    name,
    parameters: '[SERVICE...]',
    summary,
    level: 'PROTECTED',
    changesState: true,
    async run(args, http) {
      // A URL may have fields of its caller's own, such as a reason for the logs.
      const patterns = args.filter((_, index) => index === 0 || !http || http.keys[index] === 'service');
      const unmatched = await traffic.setOnline(name === 'online', patterns);
      if (unmatched.length === 0) return OK;
      // For one service these are Dubbo's words, which scripts compare.
      const which = patterns.length > 1 ? `: ${printable(unmatched.join(', '))}. Nothing was changed.` : '';
      return { text: `service not found${which}`, status: 404 };
    },
  });
  const commands: Command[] = [
    {
      name: 'help',
      parameters: '[COMMAND]',
      summary: 'List the commands',
      level: 'PROTECTED',
      run: ([name]) => help(commands, name),
    },
    { name: 'ls', summary: 'List services and references', level: 'PROTECTED', run: () => listServices(runtime) },
    {
      name: 'ps',
      parameters: '[-l] [PORT]',
      summary: "List the server ports, or one port's connections",
      level: 'PROTECTED',
      run: (args) => listPorts(runtime, args),
    },
    switchTo('online', 'List services in their registries'),
    switchTo('offline', 'Take services out of their registries'),
    probe('live', 'Whether the process answers', () => true),
    probe('ready', 'Whether it wants calls', () => traffic.ready),
    probe('startup', 'Whether its start is over', () => runtime.state !== 'starting'),
    {
      name: 'version',
      summary: "Show beanwire's version",
      level: 'PROTECTED',
      run: () => ({ text: `beanwire version "${VERSION}"` }),
    },
    {
      name: 'getConfig',
      parameters: '[KIND] [NAME]',
      summary: 'Show the effective configuration, with sources',
      level: 'PRIVATE',
      run: (args, http) => getConfig(runtime, args, http !== undefined),
    },
    {
      name: 'gracefulShutdown',
      summary: 'Go offline, and ask connected callers to go elsewhere',
      level: 'PRIVATE',
      changesState: true,
      run: () => traffic.drain().then(() => OK),
    },
    {
      name: 'shutdown',
      summary: 'Drain and close the application',
      level: 'PRIVATE',
      changesState: true,
      run() {
        // The reply gets out first.
        setImmediate(() => void runtime.close());
        return OK;
      },
    },
    ...others,
  ];
  return commands;
}

function help(commands: readonly Command[], wanted: string | undefined): Reply {
  const rows = commands
    .filter(({ name }) => wanted === undefined || name === wanted)
    .map(({ name, parameters = '', summary }) => [`${name} ${parameters}`.trim(), summary]);
  if (rows.length === 0) return { text: `no such command:${printable(wanted ?? '')}`, status: 404 };
  return { text: drawTable([['COMMAND', 'SUMMARY'], ...rows]) };
}

function listServices({ services, references }: Runtime): Reply {
  const published = ({ config, online }: ServiceHandle): string => {
    const mark = online ? 'Y' : 'N';
    const registries = config.registries.filter(({ options }) => options.register !== false);
    return registries.map(({ scheme }) => `${scheme}(${mark})`).join('/') || mark;
  };
  const provided = services.map((service) => [formatServiceKey(service), published(service)]);
  const consumed = references.map((each) => [
    formatServiceKey(each),
    String(each.providers.filter(({ available }) => available).length),
  ]);
  return {
    text: [
      'As Provider side:',
      drawTable([['Provider Service Name', 'PUB'], ...provided.sort()]),
      'As Consumer side:',
      drawTable([['Consumer Service Name', 'NUM'], ...consumed.sort()]),
    ].join('\n'),
  };
}

function listPorts({ servers }: Runtime, args: readonly string[]): Reply {
  const isLong = args.includes('-l');
  const port = args.find((arg) => arg !== '-l');
  if (port === undefined) {
    const lines = servers.map(({ protocol, host, server }) =>
      isLong ? `${protocol}://${formatAddress(host, server.port)}` : server.port,
    );
    return { text: lines.join('\n') };
  }
  const found = servers.find(({ server }) => String(server.port) === port);
  if (!found) return { text: `No such port ${printable(port)}`, status: 404 };
  const local = isLong ? ` -> ${formatAddress(found.host, found.server.port)}` : '';
  return { text: (found.server.peers ?? []).map((peer) => peer + local).join('\n') };
}
