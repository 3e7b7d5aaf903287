import { parseArgs, type ParseArgsConfig } from 'node:util';
import { createExtensionTable } from '#beanwire/internal';
import { ConfigError, declareConfig, Diagnostics, PropertySources } from '#config';
import { ApplicationContext, Definitions } from '#context';
import { MAX_DELAY, messageOf, printable, RpcError } from '#core';
import { tcp, type Registry } from '#extensions';
import { UsageError } from './command';

const DEFAULT_TIMEOUT = 3000;
/** A pod's other variables would make the command open its application's ports. */
const VARIABLES = /^dubbo[._](registry|ssl)[._]/i;
const UNANSWERED = new Set(['NO_PROVIDER', 'UNAVAILABLE', 'TIMEOUT']);

export const SHARED_OPTIONS = {
  registry: { type: 'string', short: 'r' },
  timeout: { type: 'string' },
  json: { type: 'boolean' },
  property: { type: 'string', short: 'D', multiple: true },
} as const satisfies ParseArgsConfig['options'];

export const SHARED_USAGE = `  -r, --registry ADDRESS  such as zookeeper://host:2181. Default: DUBBO_REGISTRY_ADDRESS, or the local registry
  --timeout MS            how long to wait for each answer. Default: ${DEFAULT_TIMEOUT}
  --json                  print JSON, a failure too
  -Dkey=value             any property, such as -Ddubbo.registry.group=test`;

type SharedValues = ReturnType<typeof parseArgs<{ options: typeof SHARED_OPTIONS }>>['values'];

/** What the commands that talk to a cluster share: a short-lived application, which lists itself nowhere. */
export class ClusterClient {
  private opened: Promise<Registry> | undefined;

  constructor(
    readonly app: ApplicationContext,
    readonly timeout: number,
  ) {}

  get registryName(): string {
    return this.app.config.registries[0].label;
  }

  /** A failure to reach the registry, or to read it, counts as no answer. */
  async askRegistry<T>(ask: (registry: Registry) => Promise<T>): Promise<T> {
    const { app } = this;
    const [element] = app.config.registries;
    if (!app.extensions.all('registries').has(element.scheme)) throw new UsageError(`${element.label} is no registry.`);
    try {
      return await ask(
        await (this.opened ??= Promise.resolve(app.extensions.get('registries', element.scheme)(element, app))),
      );
    } catch (cause) {
      // The remedy that an application gets is of no use to a command.
      const problem = messageOf(cause).replace(/, correct the address, or set check[^]*/, ', or correct the address.');
      throw new RpcError('UNAVAILABLE', problem, { cause });
    }
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.opened?.then((registry) => registry.close()), this.app.close()]);
  }
}

/** Runs `work`, prints its failure, and returns the exit code. */
export async function runWithClient(
  values: SharedValues,
  work: (client: ClusterClient) => Promise<void>,
): Promise<number> {
  const timeout = Number(values.timeout ?? DEFAULT_TIMEOUT);
  if (!Number.isInteger(timeout) || timeout < 1 || timeout > MAX_DELAY)
    throw new UsageError('--timeout takes a whole number of milliseconds.');
  let client: ClusterClient | undefined;
  try {
    client = new ClusterClient(createApplication(values, timeout), timeout);
    await client.app.start();
    await work(client);
    return 0;
  } catch (error) {
    if (error instanceof UsageError) throw error;
    if (error instanceof ConfigError) throw new UsageError(error.message);
    const { code, outcome } = error instanceof RpcError ? error : { code: undefined, outcome: undefined };
    if (values.json) console.log(JSON.stringify({ error: { code, outcome, message: messageOf(error) } }));
    console.error('%s', `beanwire: ${printable(messageOf(error), 4000)}`);
    return code !== undefined && UNANSWERED.has(code) && outcome !== 'ran' ? 3 : 1;
  } finally {
    await client?.close();
  }
}

/** It reads no dubbo.properties: one that lies in the current folder is some application's. */
function createApplication({ registry, property = [] }: SharedValues, timeout: number): ApplicationContext {
  const diagnostics = new Diagnostics();
  const argv = property.map((each) => `-D${each}`);
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => VARIABLES.test(name)));
  const sources = PropertySources.load({ argv, env, folders: [] }, diagnostics);
  const origin = { source: 'argument', description: '--registry' } as const;
  if (registry) sources.add('argument', [{ key: 'dubbo.registry.address', value: registry, origin }]);
  const config = {
    application: {
      name: 'beanwire-cli',
      registerConsumer: false,
      enableFileCache: false,
      shutdownHook: false,
      shutwait: 1000,
    },
    registry: { timeout, useAsConfigCenter: false },
  };
  const definitions = new Definitions();
  definitions.declarations.push(
    ...declareConfig(config, { source: 'argument', description: 'the command line' }, diagnostics),
  );
  diagnostics.throwErrors();
  const ignore = (): void => undefined;
  const logger = { info: ignore, warn: ignore, error: ignore };
  return new ApplicationContext({ definitions, sources, extensions: createExtensionTable(), logger, network: tcp });
}
