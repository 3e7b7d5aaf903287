import type { RegistryElement, ServiceConfig } from '../../config/src';
import type { ContractDescriptor } from '../../core/src';
import { toRecord, type ServiceRecord, type Undo } from '../../extensions/src';
import type { Host } from './host';

/** One service's entries in its registries. */
export class ServiceRegistration {
  online = false;
  private readonly entries: { readonly undo: Undo; readonly dynamic: boolean }[] = [];
  /** Changes run one after another, so that the last one asked for is the one that holds. */
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly config: ServiceConfig,
    private readonly contract: ContractDescriptor,
    private readonly records: readonly ServiceRecord[],
    private readonly host: Host,
  ) {}

  get registries(): readonly RegistryElement[] {
    return this.config.registries.filter(({ options }) => options.register !== false);
  }

  setOnline(online: boolean): Promise<void> {
    return this.enqueue(() => (online ? this.list() : this.unlist(true)));
  }

  /** As in Dubbo, an entry with `dynamic: false` stays after its provider has stopped. */
  close(): Promise<void> {
    return this.enqueue(() => this.unlist(false));
  }

  private enqueue(change: () => Promise<void>): Promise<void> {
    const done = this.queue.then(change);
    this.queue = done.catch(() => undefined);
    return done;
  }

  private async list(): Promise<void> {
    if (this.online) return;
    await this.unlist(true);
    for (const element of this.registries) {
      const { accepts, dynamic } = element.options;
      const registry = await this.host.infrastructure.registry(element);
      for (const record of this.records) {
        if (accepts && !accepts.includes(record.protocol)) continue;
        const listed =
          dynamic === false ? toRecord({ ...record, parameters: { ...record.parameters, dynamic: 'false' } }) : record;
        this.entries.push({
          undo: await registry.register(listed, this.contract),
          dynamic: listed.parameters.dynamic !== 'false',
        });
      }
    }
    this.online = true;
  }

  private async unlist(alsoStatic: boolean): Promise<void> {
    this.online = false;
    await Promise.all(
      this.entries.splice(0).map(({ undo, dynamic }) => (dynamic || alsoStatic ? undo() : Promise.resolve())),
    );
  }
}
