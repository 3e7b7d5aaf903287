#!/usr/bin/env node
import { messageOf, suggest } from '#core';
import { UsageError, type Command } from './command';

/** Each command is the `command` export of the folder of its name, loaded only when it runs. */
const SUMMARIES = new Map([
  ['check', 'List the services and references in XML files, and their mistakes'],
  ['ls', 'List the services, providers and consumers in a registry'],
  ['call', 'Call a method of a provider, with JSON arguments'],
  ['import', 'Write TypeScript contracts from a Java API jar, or from service definitions'],
]);

const USAGE = [
  'Usage: beanwire COMMAND [ARGUMENTS]',
  '',
  ...[...SUMMARIES].map(([name, summary]) => `  ${name.padEnd(8)}${summary}`),
  '',
  'Run beanwire COMMAND --help for more, or beanwire --version.',
].join('\n');

async function main([name, ...args]: readonly string[]): Promise<number> {
  if (name === undefined) throw new UsageError(`a command is missing.\n${USAGE}`);
  if (['--help', '-h', 'help'].includes(name)) return print(USAGE);
  if (name === '--version') return print((require('../../../package.json') as { version: string }).version);
  if (!SUMMARIES.has(name)) throw new UsageError(`"${name}" is not a command. ${suggest(name, SUMMARIES.keys())}`);
  const { command } = require(`./${name}`) as { command: Command };
  if (args.includes('--help') || args.includes('-h')) return print(command.usage);
  try {
    return await command.run(args);
  } catch (error) {
    const isUsage =
      error instanceof UsageError || /^ERR_PARSE_ARGS/.test(String((error as NodeJS.ErrnoException).code));
    throw isUsage ? new UsageError(`${messageOf(error)}\nRun beanwire ${name} --help for its arguments.`) : error;
  }
}

function print(text: string): number {
  process.stdout.write(`${text}\n`);
  return 0;
}

// A reader such as `head` may leave before all is printed.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? process.exitCode : 1),
);

main(process.argv.slice(2)).then(
  (code) => (process.exitCode = code),
  (error: unknown) => {
    process.stderr.write(`beanwire: ${messageOf(error)}\n`);
    process.exitCode = error instanceof UsageError ? 2 : 1;
  },
);
