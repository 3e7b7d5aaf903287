import { AsyncLocalStorage } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import type { Attributes, Context, Span, SpanKind, Tracer } from '@opentelemetry/api';
import type { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import { describeOrigin, type Element } from '#config';
import { messageOf, splitAddress, type Failure, type Invocation, type Invoker } from '#core';
import type { Addon, Filter, FilterSite, Runtime } from '#extensions';
import { VERSION } from '../identity';
import { follow, nameFailure, type Side } from '../observe';
import { createProvider, exporterPackages } from './exporters';
import { load, requirePackages, type Api } from './packages';
import { Propagation, propagationPackages } from './propagation';

/** A span for each call on each side, under OpenTelemetry's RPC conventions. */
export class Tracing implements Addon {
  private readonly api: Api;
  private readonly provider: BasicTracerProvider | undefined;
  private readonly tracer: Tracer;
  private readonly propagation: Propagation;
  /** Holds the context when no SDK has registered a context manager. */
  private readonly storage = new AsyncLocalStorage<Context>();

  readonly filter: Filter = {
    provider: (next, site) => this.trace('provider', next, site),
    consumer: (next, site) => this.trace('consumer', next, site),
  };

  readonly attempt: Addon['attempt'] = (next, { address, protocol }) => {
    const { host, port } = splitAddress(address);
    const attributes = {
      'server.address': host,
      'server.port': port && Number(port),
      'network.protocol.name': protocol,
    };
    return (call) => {
      const span = this.api.trace.getSpan(this.active());
      if (span?.isRecording()) span.setAttributes(attributes);
      return next(call);
    };
  };

  constructor(
    private readonly runtime: Runtime,
    private readonly config: Element<'tracing'>,
  ) {
    const forExporters = exporterPackages(config);
    requirePackages(['api', ...forExporters], config.origin);
    this.api = load('api');
    requirePackages(propagationPackages(this.api, config.options), config.origin);
    this.propagation = new Propagation(this.api, config.options);
    this.provider = forExporters.length > 0 ? createProvider(runtime, config) : undefined;
    this.tracer = (this.provider ?? this.api.trace).getTracer('beanwire', VERSION);
  }

  async started(): Promise<void> {
    const { trace, ProxyTracerProvider } = this.api;
    const registered = trace.getTracerProvider() as Partial<InstanceType<typeof ProxyTracerProvider>>;
    if (this.provider || registered.getDelegate?.() !== new ProxyTracerProvider().getDelegate()) return;
    const remedy = 'Register an OpenTelemetry SDK before bootstrap, or set a tracing exporter.';
    this.runtime.logger.warn(
      `${describeOrigin(this.config.origin)}: tracing passes context on, but records no spans. ${remedy}`,
    );
  }

  async stop(): Promise<void> {
    this.storage.disable();
    // A failed export has been logged.
    await this.provider?.shutdown().catch(() => undefined);
  }

  private trace(side: Side, next: Invoker, { service, method }: FilterSite<unknown>): Invoker {
    const { api, propagation } = this;
    const name = `${service.interface}/${method.name}`;
    const kind = side === 'provider' ? api.SpanKind.SERVER : api.SpanKind.CLIENT;
    const attributes = {
      'rpc.system': 'apache_dubbo',
      'rpc.service': service.interface,
      'rpc.method': method.name,
      ...(service.group && { 'rpc.dubbo.group': service.group }),
      ...(service.version && { 'rpc.dubbo.version': service.version }),
    };
    return (call) => {
      const parent = side === 'provider' ? propagation.extract(call.givenAttachments) : this.active();
      const span = this.startSpan(name, kind, attributes, parent);
      const context = api.trace.setSpan(parent, span);
      if (side === 'consumer') propagation.inject(context, call.attachments);
      else if (span.isRecording()) span.setAttributes(describePeer(call));
      const inContext = <T>(step: () => T): T => this.within(context, step);
      return follow(
        call,
        () => inContext(() => next(call)),
        (failure) => this.end(side, span, failure),
        inContext,
      );
    };
  }

  /** The sampling probability decides on the traces that start here, ahead of the SDK's own sampler. */
  private startSpan(name: string, kind: SpanKind, attributes: Attributes, parent: Context): Span {
    const { trace, TraceFlags } = this.api;
    const { probability = 1 } = this.config.options.sampling ?? {};
    const known = trace.getSpanContext(parent);
    if (Math.random() < probability || (known && trace.isSpanContextValid(known)))
      return this.tracer.startSpan(name, { kind, attributes }, parent);
    // It still gets ids, so that those further down hear that it is not sampled.
    const ids = randomBytes(24).toString('hex');
    return trace.wrapSpanContext({ traceId: ids.slice(0, 32), spanId: ids.slice(32), traceFlags: TraceFlags.NONE });
  }

  private end(side: Side, span: Span, failure: Failure | undefined): void {
    if (failure && span.isRecording()) {
      span.setAttribute('error.type', nameFailure(side, failure.error));
      span.setStatus({ code: this.api.SpanStatusCode.ERROR, message: messageOf(failure.error) });
    }
    span.end();
  }

  private active(): Context {
    const registered = this.api.context.active();
    return registered === this.api.ROOT_CONTEXT ? (this.storage.getStore() ?? registered) : registered;
  }

  private within<T>(context: Context, work: () => T): T {
    const manager = this.api.context;
    return manager.with(context, () => (manager.active() === context ? work() : this.storage.run(context, work)));
  }
}

function describePeer({ remoteAddress }: Invocation): Attributes {
  const { host, port } = splitAddress(remoteAddress);
  return { 'network.peer.address': host, 'network.peer.port': port && Number(port) };
}
