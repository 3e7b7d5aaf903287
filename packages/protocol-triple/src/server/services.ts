import type { IncomingHttpHeaders } from 'node:http';
import { DEFAULTS, type Options } from '#config';
import { formatServiceKey, printable, RpcError, type Invoker, type MethodDescriptor } from '#core';
import type { ExportedService } from '#extensions';
import { GROUP, percentDecode, VERSION } from '../wire/headers';

export interface ServedMethod {
  readonly method: MethodDescriptor;
  readonly invoker: Invoker;
  /** For a caller that names none. */
  readonly timeout: number;
  /** For a method whose messages are plain protobuf, not wrappers. */
  readonly protobuf?: { read(message: Buffer): unknown[]; frame(value: unknown): Buffer };
}

/** The overloads of one method of one export. */
export interface Target {
  readonly group: string;
  readonly version: string;
  readonly overloads: readonly ServedMethod[];
  readonly requestLimit: number;
  readonly replyLimit: number;
}

/** What one protocol exports on one port. Only what is in these Maps can be called. */
export class ServiceTable {
  /** Each service's targets, by method name. */
  readonly services = new Map<ExportedService, ReadonlyMap<string, Target>>();
  private readonly byPath = new Map<string, Target[]>();

  add(service: ExportedService, { triple, payload = DEFAULTS.payload }: Options<'protocol'>): void {
    const { group, version, parameters, options, invokers } = service;
    if ([...this.services.keys()].some((other) => keyOf(other) === keyOf(service))) {
      throw new Error(
        `${keyOf(service)} is already exported on this port. Give one of the two another group, version or path.`,
      );
    }
    const requestLimit = triple?.maxBodySize ?? options.payload ?? payload;
    const replyLimit = triple?.maxResponseBodySize ?? options.payload ?? payload;
    const targets = new Map<string, Target>();
    for (const [method, invoker] of invokers) {
      const timeout = Number(parameters[`${method.name}.timeout`]) || options.timeout;
      const overloads = [...(targets.get(method.name)?.overloads ?? []), { method, invoker, timeout }];
      targets.set(method.name, {
        group,
        version: version === NO_VERSION ? '' : version,
        overloads,
        requestLimit,
        replyLimit,
      });
    }
    this.services.set(service, targets);
    for (const [name, target] of targets) {
      const path = `/${service.path}/${name}`;
      this.byPath.set(path, [...(this.byPath.get(path) ?? []), target]);
    }
  }

  remove(service: ExportedService): void {
    for (const [name, target] of this.services.get(service) ?? []) {
      const path = `/${service.path}/${name}`;
      const rest = this.byPath.get(path)!.filter((other) => other !== target);
      if (rest.length > 0) this.byPath.set(path, rest);
      else this.byPath.delete(path);
    }
    this.services.delete(service);
  }

  /** The exports at `/PATH/METHOD`, in every group and version. */
  at(path: string): readonly Target[] | undefined {
    return this.byPath.get(path) ?? (path.includes('%') ? this.byPath.get(percentDecode(path)) : undefined);
  }

  notFound(path: string, headers: IncomingHttpHeaders): RpcError {
    const decoded = percentDecode(path);
    const cut = decoded.lastIndexOf('/');
    const key = formatServiceKey({ interface: decoded.slice(1, Math.max(1, cut)), ...wantedBy(headers) });
    const related = [...this.services.keys()]
      .filter((service) => key.includes(service.interface) || (key !== '' && service.path.includes(key)))
      .map(keyOf);
    const reason = related.includes(key)
      ? `the provider's contract has no method "${printable(decoded.slice(cut + 1), 100)}" at this path.`
      : `the provider does not export ${printable(related.length > 0 ? key : decoded, 200)}.${related.length > 0 ? ` It exports ${related.slice(0, 10).join(', ')}.` : ''}`;
    return new RpcError('NOT_FOUND', reason, { outcome: 'not-run' });
  }
}

const NO_VERSION = '0.0.0';
/** Java can be told to leave this version out. */
const DEFAULT_VERSION = '1.0.0';

function keyOf({ path, group, version }: ExportedService): string {
  return formatServiceKey({ interface: path, group, version });
}

export function wantedBy(headers: IncomingHttpHeaders): { group: string; version: string } {
  const read = (value: unknown): string => (value === undefined ? '' : percentDecode(String(value)));
  const version = read(headers[VERSION] ?? headers['rest-service-version']);
  return {
    group: read(headers[GROUP] ?? headers['rest-service-group']),
    version: version === NO_VERSION ? '' : version,
  };
}

/**
 * The export whose group and version the headers name. A beanwire caller gets only that; others may leave out version
 * 1.0.0, and a plain HTTP caller whatever is not needed to tell the exports apart.
 */
export function chooseExport<Export extends Pick<Target, 'group' | 'version'>>(
  exports: readonly Export[],
  headers: IncomingHttpHeaders,
  caller: 'beanwire' | 'grpc' | 'http',
): Export | undefined {
  const { group, version } = wantedBy(headers);
  const exact = exports.find((each) => each.group === group && each.version === version);
  if (exact || caller === 'beanwire') return exact;
  if (caller === 'grpc')
    return exports.find((each) => each.group === group && !version && each.version === DEFAULT_VERSION);
  const fitting = exports.filter((each) => (!group || each.group === group) && (!version || each.version === version));
  return fitting.length === 1 ? fitting[0] : undefined;
}
