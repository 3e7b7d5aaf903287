import { ConfigError, type Declaration, type Diagnostics, type ResolvedConfig } from '#config';
import { carries } from '#extensions';
import { BeanFactory } from '../beans/bean-factory';
import { BeanIndex } from '../beans/bean-index';
import type { BeanLifecycle } from '../beans/bean-lifecycle';
import type { BeanDefinition, Definitions } from './definitions';
import type { Facilities } from './facilities';
import type { ReferenceBean } from '../consumer/reference-bean';
import type { References } from '../consumer/references';
import { ServiceBean } from '../provider/service-bean';

export interface Wiring {
  readonly beans: BeanFactory;
  readonly services: readonly ServiceBean[];
  /** Constructs every eager bean, and binds the services to theirs. */
  createBeans(): void;
}

/** Joins definitions and configuration into ServiceBeans, ReferenceBeans and a bean factory. It runs no user code. */
export function wire(
  definitions: Definitions,
  config: ResolvedConfig,
  references: References,
  lifecycle: BeanLifecycle,
  facilities: Facilities,
  diagnostics: Diagnostics,
): Wiring {
  const index = new BeanIndex(diagnostics);
  for (const definition of definitions.beans) index.add(definition);

  const services = config.services.map((each) => new ServiceBean(each, facilities));
  for (const service of services) references.addService(service);

  const byDeclaration = new Map<Declaration, ReferenceBean>();
  const proxyBeans = new Map<ReferenceBean, BeanDefinition>();
  for (const reference of config.references) {
    const { declaration, origin, contract, options } = reference;
    const bean = references.obtain(reference, facilities);
    byDeclaration.set(declaration, bean);
    if (!proxyBeans.has(bean)) {
      const id = options.id ?? `${reference.interface}#reference${proxyBeans.size}`;
      proxyBeans.set(bean, {
        id,
        origin,
        type: contract,
        lazy: true,
        passive: true,
        constructorArgs: [{ kind: 'reference', declaration }],
        factory: ([proxy]) => proxy,
      });
      index.add(proxyBeans.get(bean)!);
    } else if (options.id !== undefined) index.addAlias(options.id, proxyBeans.get(bean)!.id, origin);
  }
  for (const { alias, id, origin } of definitions.aliases) index.addAlias(alias, id, origin);

  for (const service of services) {
    const { options, origin, contract } = service.config;
    const [definition] = options.ref === undefined ? [] : index.find(options.ref);
    if (definition) index.addImplementation(contract!, definition);
    else
      diagnostics.error(
        origin,
        options.ref === undefined
          ? 'a service needs a "ref": the bean that implements it.'
          : index.describeMissing(options.ref),
      );
    checkStreams(service, facilities, diagnostics);
  }

  const beans = new BeanFactory(
    index,
    lifecycle,
    (declaration) => byDeclaration.get(declaration)!,
    definitions.foreign,
  );
  return {
    beans,
    services,
    createBeans() {
      for (const definition of definitions.beans)
        if (!definition.lazy && definition.scope !== 'prototype') beans.instanceOf(definition);
      for (const service of services) {
        const { options, origin } = service.config;
        const implementation = beans.get(options.ref!, origin);
        if (typeof implementation !== 'object' || implementation === null)
          throw ConfigError.at(origin, `the bean "${options.ref}" is not an object.`);
        service.bind(implementation);
      }
    },
  };
}

export function checkStreams(
  { contract, remoteProtocols, config }: ServiceBean,
  facilities: Facilities,
  diagnostics: Diagnostics,
): void {
  const streaming = contract.methods.find(
    (method) =>
      method.streams && !remoteProtocols.some(({ name }) => carries(facilities.runtime.protocol(name), method)),
  );
  if (!streaming || remoteProtocols.length === 0) return;
  const names = remoteProtocols.map(({ name }) => name).join(' and ');
  diagnostics.error(
    config.origin,
    `${contract.name}.${streaming.name} streams, which the ${names} protocol cannot carry. Export it over tri.`,
  );
}
