// Services and references that code adds to an application once it has begun to start.

import {
  ConfigError,
  declareInterface,
  Diagnostics,
  type ReferenceConfig,
  type ReferenceInput,
  type ServiceConfig,
  type ServiceInput,
} from '#config';
import { describeContract, formatServiceKey, type Contract } from '#core';
import type { InternalPlace, ServiceRecord, Undo } from '#extensions';
import type { ReferenceBean } from '../consumer/reference-bean';
import { ServiceBean } from '../provider/service-bean';
import { withContract } from './contract-check';
import { checkInterface } from './extension-check';
import type { ApplicationParts } from './parts';
import { checkStreams } from './wiring';

interface Configs {
  readonly service: ServiceConfig;
  readonly reference: ReferenceConfig;
}

export async function addService(
  parts: ApplicationParts,
  contract: Contract,
  implementation: object,
  options: ServiceInput,
): Promise<ServiceBean> {
  const config = declare(parts, 'service', contract, options, false);
  const service = await exportService(parts, config, implementation, false);
  parts.services.push(service);
  parts.references.addService(service);
  return service;
}

export async function addInternalService(
  parts: ApplicationParts,
  contract: Contract,
  implementation: object,
  options: ServiceInput,
  place: InternalPlace | undefined,
): Promise<{ records: readonly ServiceRecord[]; close: Undo }> {
  const config = {
    ...declare(parts, 'service', contract, options, true),
    ...(place && parts.facilities.infrastructure.placeBeside(place)),
  };
  const service = await exportService(parts, config, implementation, true);
  return { records: service.records, close: async () => service.unexport() };
}

export async function addReference<T extends object>(
  parts: ApplicationParts,
  contract: Contract<T>,
  options: ReferenceInput,
): Promise<T> {
  const bean = parts.references.obtain(declare(parts, 'reference', contract, options, false), parts.facilities);
  await startOrUndo(bean, async () => {
    // A reference that others hold stays, and may find a provider later.
    bean.origins.pop();
    if (bean.origins.length > 0) return;
    parts.references.discard(bean);
    await bean.close();
  });
  return bean.proxy as T;
}

export async function addInternalReference<T extends object>(
  parts: ApplicationParts,
  contract: Contract<T>,
  options: ReferenceInput,
): Promise<{ proxy: T; close: Undo }> {
  const { references, internalReferences, facilities } = parts;
  const config = declare(parts, 'reference', contract, options, true);
  const bean = references.create(config, { ...facilities, internal: true });
  const close = async (): Promise<void> => void (internalReferences.delete(bean) && (await bean.close()));
  internalReferences.add(bean);
  bean.origins.push(config.origin);
  await startOrUndo(bean, close);
  return { proxy: bean.proxy as T, close };
}

async function startOrUndo(bean: ReferenceBean, undo: Undo): Promise<void> {
  try {
    await bean.start();
    await bean.check();
  } catch (error) {
    await undo();
    throw error;
  }
}

async function exportService(
  parts: ApplicationParts,
  config: ServiceConfig,
  implementation: object,
  internal: boolean,
): Promise<ServiceBean> {
  const facilities = { ...parts.facilities, internal };
  const service = new ServiceBean(config, facilities);
  const diagnostics = new Diagnostics();
  checkStreams(service, facilities, diagnostics);
  diagnostics.throwErrors();
  const key = formatServiceKey(service);
  if (parts.services.some((other) => formatServiceKey(other) === key))
    throw ConfigError.at(config.origin, `${key} is already exported. Give it another group or version.`);
  service.bind(implementation);
  try {
    await service.export();
    parts.refuseIfClosing();
  } catch (error) {
    await service.withdraw();
    service.unexport();
    throw error;
  }
  return service;
}

/** The application's provider and consumer settings do not apply to an `isolated` declaration. */
function declare<Kind extends keyof Configs>(
  parts: ApplicationParts,
  kind: Kind,
  contract: Contract,
  input: ServiceInput | ReferenceInput,
  isolated: boolean,
): Configs[Kind] {
  parts.refuseIfClosing();
  const description = `Application.${kind === 'service' ? 'export' : 'refer'}(${describeContract(contract).name})`;
  const { extensions } = parts.options;
  const diagnostics = new Diagnostics();
  const resolver = parts.configuration.resolver.reportingTo(diagnostics, isolated);
  const declaration = declareInterface(kind, contract, input, { source: 'code', description });
  const config = withContract(resolver[kind](declaration) as Configs[Kind], new Map(), diagnostics, extensions);
  checkInterface(config, extensions, diagnostics);
  parts.report(diagnostics);
  return config;
}
