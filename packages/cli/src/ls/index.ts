import { parseArgs } from 'node:util';
import { formatServiceKey, printable, RpcError, suggest, type ServiceKey } from '#core';
import { addressOf, type ServiceRecord } from '#extensions';
import { UsageError, type Command } from '../command';
import { runWithClient, SHARED_OPTIONS, SHARED_USAGE } from '../cluster-client';

interface ListedService extends ServiceKey {
  readonly methods: string[];
  readonly providers: { readonly protocol: string; readonly address: string; readonly application: string }[];
  readonly consumers: { readonly host: string; readonly application: string }[];
}

export const command: Command = {
  usage: `Usage: beanwire ls [TEXT] [OPTIONS]

Lists a registry's services, with their methods, providers and consumers. With TEXT, only those whose names contain it.

${SHARED_USAGE}

Exit codes: 0 listed, 1 no name contains TEXT, 2 wrong usage, 3 the registry did not answer.`,

  async run(args) {
    const { values, positionals } = parseArgs({ args: [...args], options: SHARED_OPTIONS, allowPositionals: true });
    if (positionals.length > 1) throw new UsageError('ls takes one name at most.');
    const [wanted = ''] = positionals;
    if (wanted.includes('://')) throw new UsageError("a registry's address goes after --registry.");
    return runWithClient(values, async (client) => {
      const { registryName } = client;
      const records = await client.askRegistry(async (registry) => registry.list?.());
      if (!records) throw new Error(`the registry ${registryName} cannot be listed.`);
      const services = groupByService(records).filter((each) =>
        formatServiceKey(each).toLowerCase().includes(wanted.toLowerCase()),
      );
      if (wanted && services.length === 0) {
        const names = new Set(records.map((record) => record.interface));
        throw new RpcError(
          'NOT_FOUND',
          `${registryName} lists no service named like "${wanted}". ${suggest(wanted, names)}`,
        );
      }
      if (values.json) console.log('%s', JSON.stringify({ registry: registryName, services }, undefined, 2));
      else console.log('%s', services.map(describe).join('\n\n') || `${registryName} lists no services.`);
    });
  },
};

/** It copies named fields only, since a record may hold a token. */
function groupByService(records: readonly ServiceRecord[]): ListedService[] {
  const services = new Map<string, ListedService>();
  const orderOf = (record: ServiceRecord): string =>
    `${record.interface} ${record.group} ${record.version} ${addressOf(record)}`;
  for (const record of records.toSorted((a, b) => (orderOf(a) < orderOf(b) ? -1 : 1))) {
    const { protocol, host, group, version } = record;
    const { application = '', methods = '' } = record.parameters;
    const key = formatServiceKey(record);
    const service = services.get(key) ?? {
      interface: record.interface,
      group,
      version,
      methods: [],
      providers: [],
      consumers: [],
    };
    services.set(key, service);
    if (protocol === 'consumer') service.consumers.push({ host, application });
    else {
      service.providers.push({ protocol, address: addressOf(record), application });
      service.methods.push(...methods.split(','));
    }
  }
  return [...services.values()].map((service) => ({
    ...service,
    methods: [...new Set(service.methods)].filter(Boolean).sort(),
  }));
}

function describe(service: ListedService): string {
  const { methods, providers, consumers } = service;
  const lines = [
    formatServiceKey(service),
    providers.length === 0 ? '  no provider' : `  methods   ${methods.join(', ')}`,
    ...providers.map(({ protocol, address, application }) => `  provider  ${protocol}://${address}  ${application}`),
    ...consumers.map(({ host, application }) => `  consumer  ${host}  ${application}`),
  ];
  return lines.map((line) => printable(line.trimEnd(), 4000)).join('\n');
}
