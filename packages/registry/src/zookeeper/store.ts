import { describeOrigin } from '#config';
import { printable } from '#core';
import type { Runtime, Store } from '#extensions';
import { listedServers } from '../servers/addresses';
import { PerApplication, type Lease } from '../shared';
import { addressOrigin, type AnyServer } from '../store-access';
import { EnsembleSession, type SessionOptions } from './ensemble-session';
import { NodeReader } from './node-reader';
import { NodeWriter } from './node-writer';
import { nodePath } from './paths';

const DEFAULT_PORT = 2181;
const DEFAULT_SESSION = 60_000;

interface Shared {
  readonly session: EnsembleSession;
  readonly reader: NodeReader;
  readonly writer: NodeWriter;
  close(): Promise<void>;
}

const sessions = new PerApplication<Shared>();

/** One registry's, config center's or metadata report's tree, over the session that all on its address share. */
export abstract class ZooKeeperStore implements Store {
  readonly root: string;
  protected readonly session: EnsembleSession;
  protected readonly reader: NodeReader;
  protected readonly writer: NodeWriter;
  private readonly lease: Lease<Shared>;

  constructor(element: AnyServer, runtime: Runtime, root: string) {
    const ensemble = readEnsemble(element);
    const key = JSON.stringify(ensemble);
    this.root = nodePath(root);
    // Dubbo's own addresses may end in the name of its RegistryService.
    if (/\/(?!$|[\w.]+\.RegistryService$)/.test(element.location) && element.kind === 'registry') {
      const problem = `as in Dubbo, the path in ${printable(element.label)} has no effect. A tree is chosen with "group".`;
      runtime.logger.warn(`${describeOrigin(addressOrigin(element))}: ${problem}`);
    }
    this.lease = sessions.lease(runtime, key, () => {
      // Only a registry has the setting, and a config center opens first.
      const timeouts = runtime.config.registries
        .filter((each) => each.scheme === element.scheme && JSON.stringify(readEnsemble(each)) === key)
        .flatMap(({ options }) => options.session ?? []);
      const session = new EnsembleSession({ ...ensemble, timeout: timeouts[0] ?? DEFAULT_SESSION }, runtime.logger);
      return {
        session,
        reader: new NodeReader(session),
        writer: new NodeWriter(session),
        close: () => session.close(),
      };
    });
    ({ session: this.session, reader: this.reader, writer: this.writer } = this.lease.value);
  }

  get label(): string {
    return this.session.label;
  }

  get problem(): string | undefined {
    return this.session.problem;
  }

  reach(timeout: number, isNeeded: boolean): Promise<void> {
    return this.session.reach(timeout, isNeeded);
  }

  close(): Promise<void> {
    return this.lease.release();
  }
}

function readEnsemble(element: AnyServer): Omit<SessionOptions, 'timeout'> {
  const { username, password } = element.options;
  return {
    servers: listedServers(element, 'ZooKeeper', DEFAULT_PORT),
    credentials: username || password ? `${username ?? ''}:${password ?? ''}` : undefined,
  };
}
