import { parseArgs } from 'node:util';
import { formatServiceKey, messageOf, printable, redactAddress } from '../../../core/src';
import type { PublishedDefinition } from '../../../extensions/src';
import { UsageError, type Command } from '../command';
import { writeContract, type ContractSource } from './contract-source';
import { readDefinition } from './definition';
import { saveContract } from './output';
import { fetchDefinitions, readJsonFile } from './sources';

const USAGE = `Usage: beanwire import ADDRESS [INTERFACE...] [OPTIONS]
       beanwire import FILE.json... [--out FOLDER]

Writes a contract for each service definition in a metadata report, such as zookeeper://127.0.0.1:2181, or in files.
What it cannot map is named on standard error and at the top of the contract.

  --out FOLDER        Where the contracts go. Default: contracts
  --group GROUP       Take only the definitions of this group,
  --version VERSION   this version,
  --application NAME  or this application`;

const FILTERS = ['group', 'version', 'application'] as const;
type Filters = Partial<Record<(typeof FILTERS)[number], string>>;

/** Gives one contract, or throws the reason why not. */
type Job = () => ContractSource;

export const command: Command = {
  usage: USAGE,
  async run(args) {
    const text = { type: 'string' } as const;
    const { values, positionals } = parseArgs({
      args: [...args],
      allowPositionals: true,
      options: { out: { ...text, default: 'contracts' }, group: text, version: text, application: text },
    });
    const [source, ...names] = positionals;
    if (source === undefined) throw new UsageError('the address of a registry, or a definition file, is missing.');
    const isAddress = /^[a-z][\w+.-]*:\/\//i.test(source);
    const filter = FILTERS.find((name) => values[name] !== undefined);
    if (filter && !isAddress) throw new UsageError(`--${filter} goes with the address of a registry, not with a file.`);
    const jobs = isAddress
      ? await jobsOfRegistry(source, [...new Set(names)], values)
      : positionals.map((file) => () => writeContract(readDefinition(readJsonFile(file), `The file ${file}`)));

    let exitCode = 0;
    const written = new Set<string>();
    for (const job of jobs) {
      try {
        const contract = job();
        if (written.has(contract.fileName))
          throw new Error(`${contract.fileName} is defined twice. The first is kept.`);
        written.add(contract.fileName);
        const file = saveContract(values.out, contract);
        process.stdout.write(`Wrote ${file}\n`);
        for (const note of contract.notes) process.stderr.write(`${file}: ${note}\n`);
      } catch (error) {
        process.stderr.write(`beanwire: ${messageOf(error)}\n`);
        exitCode = 1;
      }
    }
    return exitCode;
  },
};

async function jobsOfRegistry(address: string, names: readonly string[], filters: Filters): Promise<Job[]> {
  const byInterface = new Map(names.map((name) => [name, [] as PublishedDefinition[]]));
  for (const each of await fetchDefinitions(address, names)) {
    const isWanted = FILTERS.every((name) => (filters[name] ?? each[name]) === each[name]);
    const isDubbos = names.length === 0 && each.interface.startsWith('org.apache.dubbo.metadata.');
    if (!isWanted || isDubbos) continue;
    if (!byInterface.has(each.interface)) byInterface.set(each.interface, []);
    byInterface.get(each.interface)!.push(each);
  }
  const missing = (what: string): Error =>
    new Error(
      `${redactAddress(address)} has no definition of ${what}${FILTERS.some((name) => filters[name] !== undefined) ? ' that fits the options' : ''}. A provider publishes one from Dubbo 2.7 on, if it has a metadata report.`,
    );
  if (byInterface.size === 0) throw missing('any service');
  return [...byInterface].map(([name, published]) => () => {
    if (published.length === 0) throw missing(name);
    return agreedContract(published);
  });
}

/** Definitions outlive their providers, so an interface may have several. */
function agreedContract(published: readonly PublishedDefinition[]): ContractSource {
  const labels = published.map((each) => printable(`${formatServiceKey(each)} from ${each.application}`));
  const [first, ...others] = published.map(({ definition }, index) =>
    writeContract(readDefinition(definition, `The entry for ${labels[index]}`)),
  );
  if (others.every(({ text }) => text === first.text)) return first;
  throw new Error(`These definitions differ: ${labels.join('; ')}. Choose with --group, --version or --application.`);
}
