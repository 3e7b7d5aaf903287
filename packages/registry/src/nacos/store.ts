import { describeOrigin } from '#config';
import type { Runtime, Store } from '#extensions';
import { PerApplication, type Lease } from '../shared';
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
export abstract class NacosStore implements Store {
  protected readonly session: NacosSession;
  protected readonly naming: Naming;
  protected readonly files: Files;
  private readonly lease: Lease<Client>;

  constructor(element: AnyServer, runtime: Runtime) {
    const settings = readSettings(element);
    this.lease = clients.lease(runtime, JSON.stringify(settings), () => {
      for (const name of UNSUPPORTED_PARAMETERS.filter((each) => element.options.parameters?.[each])) {
        const problem = `the Nacos parameter ${name} has no effect. Give the servers' addresses, a username and a password.`;
        runtime.logger.warn(`${describeOrigin(addressOrigin(element))}: ${problem}`);
      }
      const session = new NacosSession(settings, runtime);
      return { session, naming: new Naming(session), files: new Files(session), close: () => session.close() };
    });
    ({ session: this.session, naming: this.naming, files: this.files } = this.lease.value);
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

/** Stands for something that is not written. */
export const NOT_KEPT = { ready: Promise.resolve(), remove: async () => undefined, abandon: () => undefined };
