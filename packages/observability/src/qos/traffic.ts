import { formatServiceKey } from '#core';
import type { Runtime, ServiceHandle } from '#extensions';
import { matchesPattern } from './service-pattern';

/** Whether the application wants calls, and the switches that change it. */
export class Traffic {
  private withdrawn = false;

  constructor(private readonly runtime: Runtime) {}

  /** As in Dubbo, one service that is online is enough. */
  get ready(): boolean {
    const { state, services } = this.runtime;
    if (state !== 'running') return false;
    const listable = services.filter(isListedAtStart);
    return listable.length > 0 ? listable.some(({ online }) => online) : !this.withdrawn;
  }

  /** No patterns means all services. It returns the patterns that match none; if there are any, nothing has changed. */
  async setOnline(online: boolean, patterns: readonly string[] = []): Promise<string[]> {
    const { state, services, servers } = this.runtime;
    // A service that is still to be exported would list itself afterwards.
    if (state === 'starting' || (online && state !== 'running')) throw new Error(`the application is ${state}.`);
    const unmatched = patterns.filter((pattern) => !services.some((service) => isNamedBy(pattern, service)));
    if (unmatched.length > 0) return unmatched;
    const chosen = services.filter(
      (service) => patterns.length === 0 || patterns.some((pattern) => isNamedBy(pattern, service)),
    );
    if (online) for (const { server } of servers) server.setReadOnly?.(false);
    if (online || chosen.length === services.length) this.withdrawn = !online;
    await Promise.all(chosen.map((service) => service.setOnline(online)));
    return [];
  }

  /** It also reaches the callers that use no registry, or hear from it late. */
  async drain(): Promise<void> {
    const unlisting = this.setOnline(false);
    if (this.runtime.state === 'running') for (const { server } of this.runtime.servers) server.setReadOnly?.(true);
    await unlisting;
  }
}

function isNamedBy(pattern: string, service: ServiceHandle): boolean {
  return [formatServiceKey(service), service.interface].some((name) => matchesPattern(pattern, name));
}

function isListedAtStart({ config: { options, protocols } }: ServiceHandle): boolean {
  const isRemote = options.export !== false && options.scope !== 'local' && options.scope !== 'none';
  return (
    isRemote &&
    options.register !== false &&
    protocols.some((each) => each.name !== 'injvm' && each.options.register !== false)
  );
}
