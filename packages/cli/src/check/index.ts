import { parseArgs } from 'node:util';
import { UsageError, type Command } from '../command';
import { formatReport } from './format';
import { checkFiles } from './report';

const usage = `Usage: beanwire check FILE... [--json] [--explain] [-Dkey=value]...

Reads Spring-style XML, YAML and .properties files as one application. Lists its services and references with their
effective options, and reports every mistake. It runs none of your code and opens no socket. The exit code is 1 if
there is an error.

  --json         Print { services, references, diagnostics }
  --explain      Show, for each value, the source that won and those that lost
  -Dkey=value    Set a property, as for a start: -Ddubbo.consumer.timeout=500, -Dspring.profiles.active=prod`;

export const command: Command = {
  usage,
  async run(args) {
    const properties = args.filter((argument) => argument.startsWith('-D'));
    const malformed = properties.find((argument) => !/^-D[^=]+=/.test(argument));
    if (malformed) throw new UsageError(`${malformed} is not a property. Write -Dkey=value, without spaces.`);
    const { values, positionals: files } = parseArgs({
      args: args.filter((argument) => !properties.includes(argument)),
      options: { json: { type: 'boolean' }, explain: { type: 'boolean' } },
      allowPositionals: true,
    });
    if (files.length === 0) throw new UsageError('name at least one XML, YAML or .properties file.');
    const report = await checkFiles(files, { argv: properties, explain: values.explain });
    process.stdout.write(`${values.json ? JSON.stringify(report, undefined, 2) : formatReport(report)}\n`);
    return report.diagnostics.some(({ severity }) => severity === 'error') ? 1 : 0;
  },
};
