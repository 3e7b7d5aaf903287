import { ConfigError, kebabCase, parseLocation, type Origin, type ServerElement } from '#config';
import { finishesWithin, messageOf, pollUntil } from '#core';
import type { Runtime } from '#extensions';
import { PerApplication, type Lease } from '../shared';
import { NodeReader } from './node-reader';
import { NodeWriter } from './node-writer';
import { Session, type SessionOptions } from './session';

const DEFAULT_PORT = 2181;
const DEFAULT_SESSION = 60_000;
const DEFAULT_TIMEOUT = 10_000;

type AnyServer = ServerElement<'registry'> | ServerElement<'configCenter'> | ServerElement<'metadataReport'>;

interface Shared {
  readonly session: Session;
  readonly reader: NodeReader;
  readonly writer: NodeWriter;
  close(): Promise<void>;
}

const sessions = new PerApplication<Shared>();

/** One registry's, config center's or metadata report's use of the session that all on its address share. */
export class Connection {
  readonly session: Session;
  readonly reader: NodeReader;
  readonly writer: NodeWriter;
  private readonly lease: Lease<Shared>;
  private readonly timeout: number;

  constructor(
    private readonly element: AnyServer,
    runtime: Runtime,
  ) {
    const ensemble = readEnsemble(element);
    const key = JSON.stringify(ensemble);
    this.timeout = element.options.timeout ?? DEFAULT_TIMEOUT;
    this.lease = sessions.lease(runtime, key, () => {
      // Only a registry has the setting, and a config center opens first.
      const timeouts = runtime.config.registries
        .filter((each) => each.scheme === element.scheme && JSON.stringify(readEnsemble(each)) === key)
        .flatMap(({ options }) => options.session ?? []);
      const session = new Session({ ...ensemble, timeout: timeouts[0] ?? DEFAULT_SESSION }, runtime.logger);
      return {
        session,
        reader: new NodeReader(session),
        writer: new NodeWriter(session),
        close: () => session.close(),
      };
    });
    ({ session: this.session, reader: this.reader, writer: this.writer } = this.lease.value);
  }

  /**
   * Waits for the server. Without `check`, a start goes on without it only if there is a cache to go on from. The time
   * counts from the session's first attempt, so that those who share it do not wait one after another.
   */
  async open({
    cacheFile,
    isOptional = cacheFile !== undefined,
  }: {
    cacheFile?: string;
    isOptional?: boolean;
  }): Promise<void> {
    const { session, element, timeout } = this;
    const isNeeded = element.options.check ?? !isOptional;
    const since = session.generation === 0 ? session.startedAt : performance.now();
    const isDecided = (): boolean => session.link !== undefined || (!isNeeded && session.exhausted);
    await pollUntil(isDecided, since + timeout - performance.now());
    if (session.link) return;
    if (!isNeeded) {
      const source = cacheFile === undefined ? 'without it' : `from ${cacheFile}`;
      return session.reportOutage(`The ${kebabCase(element.kind)} starts ${source}, and keeps trying.`);
    }
    const problem = `${session.label} was not reached within ${timeout} ms: ${session.problem}. Start it, correct the address, or set check to false to start without it.`;
    await this.close();
    throw ConfigError.at(addressOrigin(element), problem);
  }

  /** Waits for `work`, but not past the timeout: a link can be dead for a while before that is known. */
  async patiently(work: Promise<unknown>): Promise<void> {
    await finishesWithin(work, this.timeout);
  }

  close(): Promise<void> {
    return this.lease.release();
  }
}

function addressOrigin({ settings, origin }: AnyServer): Origin {
  return settings.get('address')?.[0].origin ?? origin;
}

function readEnsemble(element: AnyServer): Omit<SessionOptions, 'timeout'> {
  const { username, password, port: defaultPort = DEFAULT_PORT, parameters } = element.options;
  const places = `${element.location},${parameters?.backup ?? ''}`.split(',').map((place) => place.trim());
  try {
    const servers = [...new Set(places.filter(Boolean))].sort().map((place) => {
      const { host, port = defaultPort, path } = parseLocation(place);
      if (port < 1) throw new Error(`${port} is not a port`);
      // Dubbo's own addresses may end in the name of its RegistryService.
      if (path && !path.endsWith('.RegistryService')) throw new Error('it has a path; a tree is chosen with "group"');
      return { host, port };
    });
    if (servers.length === 0) throw new Error('it names no host');
    return { servers, credentials: username || password ? `${username ?? ''}:${password ?? ''}` : undefined };
  } catch (error) {
    const problem = `the ZooKeeper address cannot be used: ${messageOf(error)}. Write it like zookeeper://a:2181?backup=b:2181,c:2181.`;
    throw ConfigError.at(addressOrigin(element), problem);
  }
}
