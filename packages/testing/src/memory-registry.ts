import type { ConfigCenter, Registry, ServiceRecord, Undo } from '#extensions';

/** Stands in for every registry. It tells its subscribers at once, so that a test need not wait. */
export class MemoryRegistry implements Registry {
  private readonly providers = new Set<ServiceRecord>();
  private readonly subscribers = new Map<() => void, string>();

  async register(record: ServiceRecord): Promise<Undo> {
    const announce = (): void => this.subscribers.forEach((name, tell) => name === record.interface && tell());
    const entry = { ...record };
    if (record.protocol !== 'consumer') this.providers.add(entry);
    announce();
    return async () => void (this.providers.delete(entry) && announce());
  }

  async subscribe(consumer: ServiceRecord, listener: (providers: readonly ServiceRecord[]) => void): Promise<Undo> {
    const tell = (): void => listener([...this.providers].filter((record) => record.interface === consumer.interface));
    this.subscribers.set(tell, consumer.interface);
    tell();
    return async () => void this.subscribers.delete(tell);
  }

  /** It outlives each application that uses it. */
  async close(): Promise<void> {}
}

export const emptyConfigCenter: ConfigCenter = {
  get: async () => undefined,
  async watch(_key, listener) {
    listener(undefined);
    return async () => undefined;
  },
  close: async () => undefined,
};
