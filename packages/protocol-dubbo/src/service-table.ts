import { formatServiceKey, printable, RpcError, type Attachments, type Invoker, type MethodDescriptor } from '#core';
import type { ExportedService } from '#extensions';
import { callbackSlots, type CallbackSlot } from './callback-slots';
import type { PackedMethod } from './packed-method';
import { packedMethods } from './packing-offer';

export interface ServedMethod {
  readonly service: ExportedService;
  readonly method: MethodDescriptor;
  readonly invoker: Invoker;
  readonly callbacks: readonly CallbackSlot[] | undefined;
  /** Compiled at a caller's first offer. Null if the method cannot be packed. */
  packed?: PackedMethod | null;
}

export interface ServiceLookup {
  /** The overloads under a `routeName`. Throws NOT_FOUND. */
  find(route: string, attachments: Attachments | undefined): readonly ServedMethod[];
  /** Every method of that name in any group or version, for reading arguments that come before the group does. */
  candidates(service: string, method: string): readonly ServedMethod[];
  /** The method's packed form, if the caller's is the same. From then on `numbered` finds it. */
  acceptOffer?(served: ServedMethod, fingerprint: string): PackedMethod | undefined;
  /** Throws NOT_FOUND. */
  numbered?(number: number): ServedMethod;
}

export function routeName(path: string, group: string, version: string, method: string): string {
  return `${formatServiceKey({ interface: path, group, version })}#${method}`;
}

/** The methods that one server answers. Only what is in these Maps can be called. */
export class ServiceTable implements ServiceLookup {
  readonly services = new Set<ExportedService>();
  private readonly routes = new Map<string, readonly ServedMethod[]>();
  private readonly byName = new Map<string, readonly ServedMethod[]>();
  /** At most one entry for each method, whatever peers send. */
  private readonly byNumber = new Map<number, ServedMethod>();
  /** If such a route is exported anew, its callers still send its number. */
  private readonly everOffered = new Set<string>();

  add(service: ExportedService): void {
    if ([...service.invokers.keys()].some((method) => this.routes.has(routeOf(service, method)))) {
      throw new Error(
        `${formatServiceKey({ ...service, interface: service.path })} is already exported on this port. Give one of the two another group, version or path.`,
      );
    }
    this.services.add(service);
    for (const [method, invoker] of service.invokers) {
      if (method.streams) continue;
      const callbacks = callbackSlots(method, service.parameters);
      const served = { service, method, invoker, callbacks, packed: undefined };
      for (const [table, key] of this.placesOf(service, method)) table.set(key, [...(table.get(key) ?? []), served]);
      if (this.everOffered.has(routeOf(service, method)) && service.contract.overloads.get(method.name)?.length === 1)
        this.pack(served);
    }
  }

  remove(service: ExportedService): void {
    this.services.delete(service);

    for (const method of service.invokers.keys()) {
      const packed = this.routes.get(routeOf(service, method))?.find((served) => served.service === service)?.packed;
      if (packed) this.byNumber.delete(packed.number);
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
    throw new RpcError('NOT_FOUND', reason, { outcome: 'not-run' });
  }

  candidates(service: string, method: string): readonly ServedMethod[] {
    return this.byName.get(`${service}#${method}`) ?? [];
  }

  acceptOffer(served: ServedMethod, fingerprint: string): PackedMethod | undefined {
    if (served.packed === undefined) this.pack(served);
    return served.packed?.fingerprint === fingerprint ? served.packed : undefined;
  }

  numbered(number: number): ServedMethod {
    const served = this.byNumber.get(number);
    if (served) return served;
    throw new RpcError('NOT_FOUND', 'the provider no longer exports this service.', { outcome: 'not-run' });
  }

  private pack(served: ServedMethod): void {
    const route = routeOf(served.service, served.method);
    const packed = packedMethods().of(route, served.method);
    // Of two routes with one number, the later stays with MessagePack.
    served.packed = packed && !this.byNumber.has(packed.number) ? packed : null;
    if (served.packed) this.byNumber.set(served.packed.number, served);
    this.everOffered.add(route);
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
