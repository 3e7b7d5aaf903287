import { setImmediate } from 'node:timers/promises';
import { backoff, formatAddress, messageOf, printable } from '#core';
import type { Instance } from './instance';
import { indexServices, type ServiceInfo } from './metadata-info';

/** An instance may be dead and still listed, so one attempt asks several. */
const ASKED_PER_ATTEMPT = 3;

export interface MetadataSource {
  fetch(instance: Instance): Promise<unknown>;
  warn(message: string): void;
}

/** The metadata of one revision. It is fetched once, from any instance that has it, however many there are. */
export class Revision {
  readonly instances = new Set<Instance>();
  services: ReadonlyMap<string, readonly ServiceInfo[]> | undefined;
  /** Resolves when the attempt under way has ended, either way. */
  attempt: Promise<void> | undefined;
  private failures = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly source: MetadataSource,
    private readonly onLoaded: () => void,
  ) {}

  add(instance: Instance): void {
    this.instances.add(instance);
    // A newcomer is likely to answer where the others did not.
    if (!this.services) this.load();
  }

  remove(instance: Instance): void {
    this.instances.delete(instance);
    if (this.instances.size === 0) clearTimeout(this.timer);
  }

  private load(): void {
    clearTimeout(this.timer);
    // Instances that are read together are all there to choose from, so that consumers do not all ask the same one.
    this.attempt ??= setImmediate()
      .then(() => this.ask())
      .finally(() => (this.attempt = undefined));
  }

  private async ask(): Promise<void> {
    const asked = new Set<Instance>();
    let problem = '';
    while (asked.size < ASKED_PER_ATTEMPT) {
      const others = [...this.instances].filter((each) => !asked.has(each));
      const instance = others[Math.floor(Math.random() * others.length)];
      if (!instance) break;
      asked.add(instance);
      try {
        this.services = indexServices(await this.source.fetch(instance));
        return this.onLoaded();
      } catch (error) {
        const where = `${printable(instance.application)} at ${formatAddress(instance.host, instance.port)}`;
        problem = `Cannot learn what ${where} offers, and will ask again: ${messageOf(error)}`;
      }
    }
    if (this.instances.size === 0) return;
    if (this.failures === 0) this.source.warn(problem);
    this.timer = setTimeout(() => this.load(), backoff(this.failures++, 500, 10_000));
  }
}
