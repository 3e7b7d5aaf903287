import { describeOrigin } from '#config';
import type { Kept, Runtime } from '#extensions';
import { SessionStore } from '../servers/session-store';
import { PerApplication } from '../shared';
import { addressOrigin, type AnyServer } from '../store-access';
import { Files } from './files';
import { Naming } from './naming';
import { NacosSession } from './session';
import { readSettings, UNSUPPORTED_PARAMETERS } from './settings';

interface Client {
  readonly session: NacosSession;
  readonly naming: Naming;
  readonly files: Files;
  close(): Promise<void>;
}

const clients = new PerApplication<Client>();

/** A registry, config center or metadata report, over the connection that all with its settings share. */
export abstract class NacosStore extends SessionStore<Client> {
  protected readonly naming: Naming;
  protected readonly files: Files;

  constructor(element: AnyServer, runtime: Runtime) {
    const settings = readSettings(element);
    const lease = clients.lease(runtime, JSON.stringify(settings), () => {
      for (const name of UNSUPPORTED_PARAMETERS.filter((each) => element.options.parameters?.[each])) {
        const problem = `the Nacos parameter ${name} has no effect. Give the servers' addresses, a username and a password.`;
        runtime.logger.warn(`${describeOrigin(addressOrigin(element))}: ${problem}`);
      }
      const session = new NacosSession(settings, runtime);
      return { session, naming: new Naming(session), files: new Files(session), close: () => session.close() };
    });
    super(lease);
    ({ naming: this.naming, files: this.files } = lease.value);
  }
}

/** Stands for something that is not written. */
export const NOT_KEPT: Kept = { ready: Promise.resolve(), remove: async () => undefined, abandon: () => undefined };
