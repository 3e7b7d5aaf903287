import { keyMismatch, type ServiceKey } from '#core';
import type { Following } from '#extensions';
import { serviceNameOf, keyOf } from './layout';
import type { Host, Naming } from './naming';
import type { NacosSession } from './session';

/** Nacos does not tell of new services, so a reference with a wildcard looks for them this often. */
const RESCAN = 10_000;

/** Follows the providers of an interface, which Nacos keeps in a service for each version and group. */
export class ProviderWatch implements Following {
  readonly ready: Promise<void>;
  private readonly followings = new Map<string, Following>();
  private readonly lists = new Map<string, readonly Host[]>();
  private readonly isWild: boolean;
  private scan: { stop(): void } | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isSettled = false;
  private stopped = false;

  constructor(
    private readonly session: NacosSession,
    private readonly naming: Naming,
    private readonly groupName: string,
    private readonly wanted: ServiceKey,
    private readonly listener: (hosts: readonly Host[]) => void,
  ) {
    this.isWild = wanted.group === '*' || wanted.version === '*';
    this.ready = this.start();
  }

  stop(): void {
    this.stopped = true;
    clearInterval(this.timer);
    [this.scan, ...this.followings.values()].forEach((each) => each?.stop());
  }

  private async start(): Promise<void> {
    try {
      await (this.isWild ? this.followMatches() : this.followNamed());
    } finally {
      this.isSettled = true;
      this.tell();
    }
  }

  private async followNamed(): Promise<void> {
    const { wanted, session } = this;
    const nameIn = (group: string): string => serviceNameOf('providers', { ...wanted, group: group.trim() });
    await this.join(wanted.group.split(',').map(nameIn));
    if (!session.connection || [...this.lists.values()].some((hosts) => hosts.length > 0)) return;
    // The other versions and groups let "no provider" say what there is instead.
    const others = await this.naming.services(session.connection, this.groupName).catch(() => []);
    await this.join(others.filter((name) => keyOf(name)?.interface === wanted.interface)).catch(() => undefined);
  }

  private followMatches(): Promise<void> {
    const { wanted, groupName } = this;
    const isMatch = (name: string): boolean => {
      const key = keyOf(name);
      return key !== undefined && !keyMismatch(wanted, key);
    };
    const task = this.session.task('services', `list the services of ${groupName}`, async (connection) => {
      await this.join((await this.naming.services(connection, groupName)).filter(isMatch));
      // That no service matches is an answer too.
      this.lists.set('', []);
      this.tell();
    });
    this.scan = task;
    this.timer = setInterval(() => void task.runOrWarn(), RESCAN).unref();
    return task.run();
  }

  private async join(names: readonly string[]): Promise<void> {
    const added = [...new Set(names)].filter((name) => !this.stopped && !this.followings.has(name));
    for (const serviceName of added) {
      const onChange = (hosts: readonly Host[]): void => {
        this.lists.set(serviceName, hosts);
        this.tell();
      };
      this.followings.set(serviceName, this.naming.follow({ groupName: this.groupName, serviceName }, onChange));
    }
    await Promise.all(added.map((name) => this.followings.get(name)!.ready));
  }

  /** With no answer at all there is nothing to tell, since an empty list says that there surely is no provider. */
  private tell(): void {
    if (this.isSettled && !this.stopped && this.lists.size > 0) this.listener([...this.lists.values()].flat());
  }
}
