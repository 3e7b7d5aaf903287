import { formatServiceKey } from '../../../core/src';
import type { Runtime, ServiceHandle } from '../../../extensions/src';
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

  /** Without a pattern, for all services. Returns false if the pattern matches none. */
  async setOnline(online: boolean, pattern?: string): Promise<boolean> {
    const { state, services, servers } = this.runtime;
    // A service that is still to be exported would list itself afterwards.
    if (state === 'starting' || (online && state !== 'running')) throw new Error(`the application is ${state}.`);
    const chosen = services.filter(
      (service) =>
        pattern === undefined ||
        [formatServiceKey(service), service.interface].some((name) => matchesPattern(pattern, name)),
    );
    if (pattern !== undefined && chosen.length === 0) return false;
    if (online) for (const { server } of servers) server.setReadOnly?.(false);
    if (online || chosen.length === services.length) this.withdrawn = !online;
    await Promise.all(chosen.map((service) => service.setOnline(online)));
    return true;
  }

  /** Also reaches the callers that use no registry, or hear from it late. */
  async drain(): Promise<void> {
    const unlisting = this.setOnline(false);
    if (this.runtime.state === 'running') for (const { server } of this.runtime.servers) server.setReadOnly?.(true);
    await unlisting;
  }
}

function isListedAtStart({ config: { options, protocols } }: ServiceHandle): boolean {
  const isRemote = options.export !== false && options.scope !== 'local' && options.scope !== 'none';
  return (
    isRemote &&
    options.register !== false &&
    protocols.some((each) => each.name !== 'injvm' && each.options.register !== false)
  );
}
