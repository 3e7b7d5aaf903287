import type { ReferenceConfig } from '#config';
import { formatServiceKey, memoize, type Contract } from '#core';
import type { Facilities } from '../application/facilities';
import type { InProcessCalls } from '../calls/in-process';
import { LocalReference, staysInProcess } from './local-reference';
import { ReferenceBean } from './reference-bean';
import type { ServiceBean } from '../provider/service-bean';

/** Makes one ReferenceBean for each set of equal references. */
export class References {
  readonly all: ReferenceBean[] = [];
  private readonly byContract = new Map<Contract, Map<string, ReferenceBean>>();
  private readonly localServices = new Map<string, ServiceBean>();

  constructor(private readonly inProcess: InProcessCalls) {}

  addService(service: ServiceBean): void {
    if (service.isLocal) this.localServices.set(formatServiceKey(service), service);
  }

  obtain(config: ReferenceConfig, facilities: Facilities): ReferenceBean {
    const shared = memoize(this.byContract, config.contract!, () => new Map());
    const bean = memoize(shared, sharingKeyOf(config), () => {
      const created = this.create(config, facilities);
      this.all.push(created);
      return created;
    });
    bean.origins.push(config.origin);
    return bean;
  }

  /** Takes out a reference that failed to start, so that the next equal one starts afresh. */
  discard(bean: ReferenceBean): void {
    if (this.byContract.get(bean.config.contract!)?.delete(sharingKeyOf(bean.config)))
      this.all.splice(this.all.indexOf(bean), 1);
  }

  /** A reference that is not shared. */
  create(config: ReferenceConfig, facilities: Facilities): ReferenceBean {
    const service = this.localServices.get(formatServiceKey(config));
    if (staysInProcess(config, service)) {
      return new ReferenceBean(
        config,
        new LocalReference(config, service, this.inProcess, facilities),
        service?.config.options.ref,
        facilities,
      );
    }
    const { RemoteReference } = require('./remote-reference') as typeof import('./remote-reference');
    return new ReferenceBean(config, new RemoteReference(config, facilities), undefined, facilities);
  }
}

/** It is the same for references that differ only in their id, or in the order of their options. */
function sharingKeyOf(config: ReferenceConfig): string {
  const winners = (settings: ReferenceConfig['settings']): unknown[] =>
    [...settings]
      .filter(([name]) => name !== 'id')
      .map(([name, [{ value }]]) => [name, value])
      .sort();
  const methods = [...config.methods].map(([name, method]) => [
    name,
    winners(method.settings),
    method.arguments.map((each) => winners(each.settings)),
  ]);
  return JSON.stringify([winners(config.settings), methods.sort()], (_key, value: unknown) => comparable(value));
}

const identities = new WeakMap<object, number>();
let identityCount = 0;

/** An option may hold a class or a function, which JSON would leave out. */
function comparable(value: unknown): unknown {
  if (Array.isArray(value)) return value;
  if (Object(value) !== value) return typeof value === 'bigint' ? String(value) : value;
  if (!identities.has(value as object)) identities.set(value as object, identityCount++);
  return `\0${identities.get(value as object)}`;
}
