import { formatServiceKey, notRun, printable, type Attachments, type MethodDescriptor } from '#core';
import type { ExportedService } from '#extensions';
import { callbackSlots } from '../callbacks/callback-slots';
import type { PackedMethod } from '../codec/packed-method';
import { packedMethods } from '../codec/packing-offer';
import { routeName, type ServedMethod, type ServiceLookup } from '../codec/served-method';

/** The methods that one server answers. Only what is in these Maps can be called. */
export class ServiceTable implements ServiceLookup {
  readonly services = new Set<ExportedService>();
  turnsAway: ServiceLookup['turnsAway'] = undefined;
  private readonly routes = new Map<string, readonly ServedMethod[]>();
  private readonly byName = new Map<string, readonly ServedMethod[]>();
  /**
   * One entry for each layout that a method has had, whatever peers send. It outlives its service, because callers
   * still use it when the service is exported anew with another contract.
   */
  private readonly byNumber = new Map<number, PackedMethod>();

  add(service: ExportedService): void {
    if ([...service.invokers.keys()].some((method) => this.routes.has(routeOf(service, method)))) {
      throw new Error(
        `${formatServiceKey({ ...service, interface: service.path })} is already exported on this port. Give one of the two another group, version or path.`,
      );
    }
    this.services.add(service);
    if (service.turnsAway) this.turnsAway = (route, attachments) => this.lacksToken(route, attachments);
    for (const [method, invoker] of service.invokers) {
      if (method.streams) continue;
      const callbacks = callbackSlots(method, service.parameters);
      const served = { service, method, invoker, callbacks, packed: undefined };
      for (const [table, key] of this.placesOf(service, method)) table.set(key, [...(table.get(key) ?? []), served]);
    }
  }

  remove(service: ExportedService): void {
    this.services.delete(service);
    for (const method of service.invokers.keys()) {
      for (const [table, key] of this.placesOf(service, method)) {
        const rest = table.get(key)?.filter((served) => served.service !== service) ?? [];
        if (rest.length > 0) table.set(key, rest);
        else table.delete(key);
      }
    }
  }

  find(route: string): readonly ServedMethod[] {
    const found = this.routes.get(route);
    if (found) return found;
    const key = route.slice(0, route.lastIndexOf('#'));
    const method = printable(route.slice(key.length + 1), 100);
    const keyOf = (service: ExportedService): string => formatServiceKey({ ...service, interface: service.path });
    const related = [...this.services]
      .filter((service) => key.includes(service.interface) || key.includes(service.path))
      .map(keyOf);
    const reason = related.includes(key)
      ? `the provider's contract has no method "${method}".`
      : `the provider does not export ${printable(key, 200)}.${related.length > 0 ? ` It exports ${related.slice(0, 10).join(', ')}.` : ''}`;
    throw notRun('NOT_FOUND', reason);
  }

  candidates(service: string, method: string): readonly ServedMethod[] {
    return this.byName.get(`${service}#${method}`) ?? [];
  }

  acceptOffer(served: ServedMethod, fingerprint: string): PackedMethod | undefined {
    if (served.packed === undefined) this.pack(served);
    return served.packed?.fingerprint === fingerprint ? served.packed : undefined;
  }

  numbered(number: number): PackedMethod {
    const packed = this.byNumber.get(number);
    if (packed) return packed;
    throw notRun('NOT_FOUND', 'it is packed for a route that was not agreed.');
  }

  private lacksToken(route: string, attachments: Attachments | undefined): boolean {
    const served = this.routes.get(route)?.[0];
    return served?.service.turnsAway?.(served.method, attachments) ?? false;
  }

  private pack(served: ServedMethod): void {
    const methods = packedMethods();
    if (!methods) return;
    const packed = methods.of(routeOf(served.service, served.method), served.method);
    const holder = packed && this.byNumber.get(packed.number);
    // Of two layouts with one number, the later stays with MessagePack.
    served.packed = packed && (!holder || holder.fingerprint === packed.fingerprint) ? packed : null;
    if (served.packed) this.byNumber.set(served.packed.number, served.packed);
  }

  private placesOf(
    service: ExportedService,
    method: MethodDescriptor,
  ): [Map<string, readonly ServedMethod[]>, string][] {
    const names = [...new Set([service.path, service.interface])];
    return [
      [this.routes, routeOf(service, method)],
      ...names.map((name): [Map<string, readonly ServedMethod[]>, string] => [this.byName, `${name}#${method.name}`]),
    ];
  }
}

function routeOf({ path, group, version }: ExportedService, method: MethodDescriptor): string {
  return routeName(path, group, version, method.name);
}
