import { ConfigError, type ProtocolElement, type RegistryElement, type ServiceConfig } from '#config';
import { formatAddress, memoize, messageOf, notRun } from '#core';
import {
  addressOf,
  type InternalPlace,
  type ListeningServer,
  type ListenOptions,
  type Protocol,
  type Registry,
  type Runtime,
  type Serialization,
  type Server,
  type ServiceRecord,
} from '#extensions';
import type { SharedPort } from '#transport';
import type { Placement } from '../provider/addresses';
import { extraProtocolsOf, type ServedProtocol } from '../provider/extra-protocols';
import type { WorkerPorts } from '../provider/worker-ports';

type ExportPlace = Pick<ServiceConfig, 'protocols' | 'registries'>;

/** The protocols, servers and registries of one application. Each is opened once, when it is first needed. */
export class Infrastructure {
  readonly listening: ListeningServer[] = [];
  private readonly exportsByPlace = new Map<string, ExportPlace>();
  private readonly protocols = new Map<string, Protocol>();
  private readonly serializations = new Map<string, Serialization>();
  private readonly servers = new Map<string, Promise<Server>>();
  private readonly sharedPorts = new Map<string, Promise<SharedPort>>();
  private readonly registries = new Map<RegistryElement, Promise<Registry>>();
  private readonly closed = new Set<object>();

  constructor(
    private readonly runtime: Runtime,
    private readonly workerPorts: WorkerPorts | undefined,
  ) {}

  protocol(name: string): Protocol {
    return memoize(this.protocols, name, () => this.runtime.extensions.get('protocols', name)(this.runtime));
  }

  serialization(nameOrId: string | number): Serialization | undefined {
    const factories = this.runtime.extensions.all('serializations');
    const load = (name: string): Serialization => memoize(this.serializations, name, factories.get(name)!);
    if (typeof nameOrId === 'string') return factories.has(nameOrId) ? load(nameOrId) : undefined;
    for (const name of factories.keys()) if (load(name).id === nameOrId) return load(name);
    return undefined;
  }

  server(element: ServedProtocol, placement: Placement): Promise<Server> {
    const { name, options, main = element } = element;
    const { bindHost: host, bindPort: port, portOrigin } = placement;
    const explain = (error: unknown): ConfigError => {
      if (error instanceof ConfigError) return error;
      const isTaken = (error as NodeJS.ErrnoException | undefined)?.code === 'EADDRINUSE';
      const problem = isTaken
        ? 'the port is in use (EADDRINUSE). Set another protocol port, or -1 for any free one.'
        : messageOf(error);
      const place = formatAddress(host, port);
      return ConfigError.at(portOrigin, `the ${name} protocol cannot listen on ${place}: ${problem}`, error);
    };
    // Two protocol elements that each ask for a free port get one each.
    const portKey = JSON.stringify([main.name, host, port, port === 0 && options.id]);
    return this.open(this.servers, `${name} ${portKey}`, async () => {
      try {
        this.workerPorts?.plan(port, { isAdvertised: placement.isShared, explain });
        const server = this.sharesPort(main)
          ? await (await this.sharedPort(portKey, { host, port, options })).serve(name, host)
          : await this.protocol(name).listen({ host, port, options });
        this.listening.push({ protocol: name, host, server });
        return server;
      } catch (error) {
        throw explain(error);
      }
    });
  }

  noteExport(record: ServiceRecord, protocol: ProtocolElement, registries: readonly RegistryElement[]): void {
    this.exportsByPlace.set(`${record.protocol} ${addressOf(record)}`, { protocols: [protocol], registries });
  }

  /** Returns the settings that export a service on the same host as `beside`, and by default on the same server. */
  placeBeside({ beside, protocol: name = beside.protocol, port }: InternalPlace): ExportPlace {
    const {
      protocols: [used],
      registries,
    } = this.exportsByPlace.get(`${beside.protocol} ${addressOf(beside)}`)!;
    const other = { ...used, name, main: undefined, options: { host: used.options.host, port: -1 } };
    const element =
      name === used.name ? used : (this.runtime.config.protocols.find((each) => each.name === name) ?? other);
    const ownPort = port === undefined ? {} : { port, id: 'internal' };
    return {
      registries,
      protocols: [{ ...element, options: { ...element.options, ...ownPort, contextpath: undefined, path: undefined } }],
    };
  }

  registry(config: RegistryElement): Promise<Registry> {
    return this.open(this.registries, config, async () =>
      this.runtime.extensions.get('registries', config.scheme)(config, this.runtime),
    );
  }

  async closeServers(grace: number): Promise<void> {
    await Promise.all([
      this.closeAll(this.servers, (server) => server.close(grace)),
      this.closeAll(this.sharedPorts, (port) => port.close(grace)),
    ]);
  }

  closeProtocols(): Promise<void> {
    return this.closeAll(this.protocols, (protocol) => protocol.close());
  }

  closeRegistries(): Promise<void> {
    return this.closeAll(this.registries, (registry) => registry.close());
  }

  /** Several elements may describe one port, and `ext-protocol` on any of them holds for it. */
  private sharesPort(main: ProtocolElement): boolean {
    const { port } = main.options;
    const isTwin = ({ name, options }: ProtocolElement): boolean =>
      name === main.name && options.port === port && port !== -1 && port !== 0;
    return [main, ...this.runtime.config.protocols.filter(isTwin)].some((each) => extraProtocolsOf(each).length > 0);
  }

  private sharedPort(key: string, { host, port, options }: ListenOptions): Promise<SharedPort> {
    return this.open(this.sharedPorts, key, async () => {
      const transport = require('#transport') as typeof import('#transport');
      const shared = new transport.SharedPort(this.runtime, options);
      await shared.listen(host, port);
      return shared;
    });
  }

  /** A start that the stop gave up on may still ask for more, which nothing would close. */
  private open<Key, T>(table: Map<Key, Promise<T>>, key: Key, open: () => Promise<T>): Promise<T> {
    if (!this.closed.has(table)) return memoize(table, key, open);
    return Promise.reject(notRun('CLOSED', 'the application has closed.'));
  }

  private async closeAll<T>(
    opened: ReadonlyMap<unknown, T | Promise<T>>,
    close: (each: T) => Promise<void>,
  ): Promise<void> {
    this.closed.add(opened);
    // One that failed to open has nothing to close.
    const closing = [...opened.values()].map((each) => Promise.resolve(each).then(close, () => undefined));
    for (const result of await Promise.allSettled(closing)) {
      if (result.status === 'rejected') this.runtime.logger.error(`Closing failed: ${messageOf(result.reason)}`);
    }
  }
}
