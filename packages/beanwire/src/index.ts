// The public surface. What is exported here is promised for good.

export { bootstrap } from './bootstrap';
export { Component, EnableRpc, EnableRpcConfig, Reference, RpcComponentScan, Service } from '../../decorators/src';
export { callback, contract, method, RemoteError, RpcError, stream, withOptions } from '../../core/src';
export { ConfigError } from '../../config/src';
export { genericService } from '../../context/src';
export { java } from '../../serialization/src';

export type { Application, GenericService } from '../../context/src';
export type { ApplicationOptions, ComponentOptions, ServiceOptions } from '../../decorators/src';
export type { Diagnostic, Explanation, Origin, ReferenceInput as ReferenceOptions } from '../../config/src';
export type {
  Attachments,
  CallContext,
  CallOptions,
  Contract,
  Implementation,
  Logger,
  Outcome,
  RpcErrorCode,
  ValidationIssue,
} from '../../core/src';

// The compiler must be able to name these when it writes the declarations of a contract.
export type { Calls, Method, StreamSchema } from '../../core/src';

// For writing extensions.
export { Invocation } from '../../core/src';
export type { ContractDescriptor, Invoker, MethodDescriptor, ServiceKey } from '../../core/src';
export type {
  Addon,
  ClusterSite,
  ClusterStrategy,
  ConfigCenter,
  Endpoint,
  ExplainedElement,
  ExportedService,
  Extensions,
  Filter,
  Listener,
  LoadBalancer,
  Protocol,
  Provider,
  ReferenceHandle,
  Registry,
  Router,
  Runtime,
  Serialization,
  Server,
  ServiceHandle,
  ServiceRecord,
} from '../../extensions/src';

// For writing XML namespaces.
export * from '../../xml/src/public';
