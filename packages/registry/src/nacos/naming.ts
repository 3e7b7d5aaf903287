import { z } from 'zod';
import type { Following, Kept } from '#extensions';
import { withoutNulls } from '../records';
import type { StandingTask } from '../servers/standing-task';
import type { GrpcConnection } from './grpc-connection';
import { BAD_PARAMETER, isRefusal, Unanswered } from './refusal';
import { readAnswer, type NacosSession } from './session';
import { Subscriptions } from './subscriptions';

/** By default Nacos 2.3 and later take this many characters in an instance's metadata, keys included. */
export const MAX_METADATA = 1024;
/** The order of the names is that of a hash table, which may change between pages. So there is one page. */
const MAX_SERVICES = 500_000;
/** Nacos shows a change about half a second after it has accepted it. */
const VISIBILITY = { pause: 150, polls: 10 };

export interface ServiceName {
  readonly groupName: string;
  readonly serviceName: string;
}

/** What Nacos calls an instance: one address of a service. */
export interface Host {
  readonly ip: string;
  readonly port: number;
  readonly metadata: Readonly<Record<string, string>>;
}

const host = z.object({
  ip: z.string(),
  port: z.number(),
  healthy: z.boolean().nullish(),
  enabled: z.boolean().nullish(),
  metadata: z.record(z.string(), z.string().nullable()).nullish().transform(withoutNulls),
});
const listing = z.object({
  serviceInfo: z.object({
    name: z.string(),
    groupName: z.string(),
    hosts: host.nullable().catch(null).array().nullish(),
  }),
});
const names = z.object({ serviceNames: z.string().array().nullish() });

/** What this process lists under one service. Of those who hold one slot, the last is listed. */
interface Registration {
  readonly holds: Set<{ readonly slot: string; readonly host: Host }>;
  readonly task: StandingTask<GrpcConnection>;
}

/** The naming half of Nacos: services and their hosts. */
export class Naming {
  private readonly namespace: string;
  private readonly subscriptions: Subscriptions<readonly Host[]>;
  private readonly registrations = new Map<string, Registration>();
  private readonly listings = new Map<string, Promise<string[]>>();

  constructor(private readonly session: NacosSession) {
    this.namespace = session.namespace || 'public';
    this.subscriptions = new Subscriptions(session);
    session.onPush('NotifySubscriberRequest', (push) => {
      const { groupName, name, hosts } = readListing(push);
      this.subscriptions.tell(describe({ groupName, serviceName: name }), hosts);
    });
  }

  follow(service: ServiceName, listener: (hosts: readonly Host[]) => void): Following {
    const send = (connection: GrpcConnection, subscribe: boolean): Promise<unknown> =>
      this.request(connection, 'SubscribeServiceRequest', { ...service, subscribe, clusters: '' });
    const subscribe = async (connection: GrpcConnection): Promise<Host[]> =>
      readListing(await send(connection, true)).hosts;
    const topic = { name: describe(service), subscribe, unsubscribe: (over: GrpcConnection) => send(over, false) };
    return this.subscriptions.follow(topic, listener);
  }

  /** Lists a host for as long as this process is connected. It is `ready` once others can see it. */
  keep(service: ServiceName, slot: string, listed: Host): Kept {
    const { holds, task } = this.registrations.get(describe(service)) ?? this.register(service);
    const hold = { slot, host: listed };
    const remove = async (): Promise<void> => void (holds.delete(hold) && (await task.runOrWarn()));
    holds.add(hold);
    return {
      ready: task.run().then(() => this.awaitVisible(service, listed, () => holds.has(hold))),
      remove,
      // A service cannot have lasting hosts beside Java's, which end with their connection.
      abandon: () => void remove(),
    };
  }

  hosts(service: ServiceName): Promise<Host[]> {
    return this.session.once(`read ${describe(service)}`, (connection) => this.query(connection, service));
  }

  /** The names of a group's services. Those who ask at one time share a request. */
  services(connection: GrpcConnection, groupName: string): Promise<string[]> {
    const ask = async (): Promise<string[]> => {
      const page = { groupName, serviceName: '', pageNo: 1, pageSize: MAX_SERVICES };
      return readAnswer(names, await this.request(connection, 'ServiceListRequest', page)).serviceNames ?? [];
    };
    const asked = this.listings.get(groupName) ?? ask().finally(() => this.listings.delete(groupName));
    this.listings.set(groupName, asked);
    return asked;
  }

  /** A connection has one entry for each service, which a request replaces or removes whole. */
  private register(service: ServiceName): Registration {
    const name = describe(service);
    const holds: Registration['holds'] = new Set();
    let sent: { readonly connection: GrpcConnection; readonly hosts: readonly Host[] } | undefined;
    const task = this.session.task(`hosts of ${name}`, `register with ${name}`, async (connection) => {
      const hosts = [...new Map([...holds].map((each) => [each.slot, each.host])).values()];
      const before = sent?.connection === connection ? sent.hosts : [];
      if (hosts.length > 0) {
        await this.send(connection, service, hosts).catch((error: unknown) => {
          if (error instanceof Unanswered) sent = { connection, hosts };
          throw error;
        });
        sent = { connection, hosts };
        return;
      }
      if (before.length > 0) {
        const instance = toInstance({ ...before[0], metadata: {} });
        await this.request(connection, 'InstanceRequest', { ...service, type: 'deregisterInstance', instance });
      }
      if (holds.size > 0) return;
      task.stop();
      this.registrations.delete(name);
    });
    const registration = { holds, task };
    this.registrations.set(name, registration);
    return registration;
  }

  private async send(connection: GrpcConnection, service: ServiceName, hosts: readonly Host[]): Promise<void> {
    const instances = hosts.map(toInstance);
    // Servers before 2.1.1 know no batches.
    const [type, fields] =
      hosts.length === 1
        ? ['InstanceRequest', { type: 'registerInstance', instance: instances[0] }]
        : ['BatchInstanceRequest', { type: 'batchRegisterInstance', instances }];
    await this.request(connection, type, { ...service, ...fields }).catch((error: unknown) => {
      const size = Math.max(...hosts.map(({ metadata }) => sizeOf(metadata)));
      if (!isRefusal(error, BAD_PARAMETER) || size <= MAX_METADATA) throw error;
      const remedy =
        'Give the service fewer parameters, set simplified on the registry, or set registerMode to instance';
      throw new Error(`${error.message}. The metadata has ${size} characters. ${remedy}`);
    });
  }

  /** Gives up quietly: an operator may have disabled the host, or this user may only write. */
  private async awaitVisible(service: ServiceName, { ip, port, metadata }: Host, isHeld: () => boolean): Promise<void> {
    const { connection } = this.session;
    const isIt = (each: Host): boolean =>
      each.ip === ip &&
      each.port === port &&
      Object.keys(metadata).every((key) => each.metadata[key] === metadata[key]);
    try {
      for (let polls = 0; connection && polls < VISIBILITY.polls && isHeld(); polls++) {
        if ((await this.query(connection, service)).some(isIt)) return;
        await connection.pause(VISIBILITY.pause);
      }
    } catch {
      // It is registered all the same.
    }
  }

  private async query(connection: GrpcConnection, service: ServiceName): Promise<Host[]> {
    return readListing(await this.request(connection, 'ServiceQueryRequest', { ...service, cluster: '' })).hosts;
  }

  private request(connection: GrpcConnection, type: string, fields: object): Promise<unknown> {
    return this.session.request(connection, type, { namespace: this.namespace, ...fields });
  }
}

export function sizeOf(metadata: Host['metadata']): number {
  return Object.entries(metadata).reduce((size, [key, value]) => size + key.length + value.length, 0);
}

function describe({ groupName, serviceName }: ServiceName): string {
  return `the service ${groupName}@@${serviceName}`;
}

function toInstance(listed: Host): object {
  return { ...listed, weight: 1, healthy: true, enabled: true, ephemeral: true, clusterName: 'DEFAULT' };
}

function readListing(answer: unknown): { name: string; groupName: string; hosts: Host[] } {
  const { name, groupName, hosts } = readAnswer(listing, answer).serviceInfo;
  const usable = (hosts ?? []).flatMap((each) =>
    each && each.enabled !== false && each.healthy !== false ? each : [],
  );
  return { name, groupName, hosts: usable.map(({ ip, port, metadata }) => ({ ip, port, metadata })) };
}
