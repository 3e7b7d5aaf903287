import type { ConsumerOptions } from '../../config/src';
import {
  callbackContractOf,
  describeFailure,
  errorAt,
  Invocation,
  isRefusal,
  mapStream,
  messageOf,
  PendingCall,
  PendingCalls,
  reviveFailure,
  RpcError,
  toAttachments,
  type CallSite,
  type Invoker,
  type Logger,
  type MethodDescriptor,
} from '../../core/src';
import { copyValue, javaSignature, unsendable } from '../../serialization/src';
import type { ServiceBean } from './service-bean';

export const IN_PROCESS = 'in-process';

class LocalCall extends PendingCall {
  inner: Invocation | undefined = undefined;
}

/** Calls to this application's own services. Values and errors are copied, so that they behave as they do over a socket. */
export class InProcessCalls {
  /** Also those whose callers have given up. */
  running = 0;
  private readonly pending = new PendingCalls<LocalCall>(({ inner }, error) => inner?.abort(error));

  constructor(private readonly logger: Logger) {}

  invoker(service: ServiceBean, method: MethodDescriptor, options: ConsumerOptions): Invoker {
    const site = { service: service.interface, method: method.name, address: IN_PROCESS };
    const served = findServed(service, method);
    if (!served)
      return () =>
        Promise.reject(
          new RpcError('NOT_FOUND', `the provider's contract has no method "${method.name}".`, {
            ...site,
            outcome: 'not-run',
          }),
        );
    const invoke = service.invokers.get(served)!;
    const isOneWay = method.oneway || options.return === false;

    return (call) =>
      new Promise((resolve, reject) => {
        const inner = new Invocation(served, copyArguments(call, site));
        const local = new LocalCall(call, site, call.timeout ?? options.timeout, resolve, reject);
        if (!this.pending.add(local)) return;
        Object.assign(inner, {
          timeout: local.timeout,
          remoteAddress: IN_PROCESS,
          givenAttachments: call.fork().givenAttachments,
        });
        local.inner = inner;
        local.sent = true;
        if (isOneWay && this.pending.remove(local)) resolve(undefined);
        const settle = (outcome: () => void): void => {
          this.running--;
          if (!this.pending.remove(local)) return;
          call.givenReplyAttachments = inner.givenReplyAttachments && toAttachments(inner.givenReplyAttachments);
          try {
            outcome();
          } catch (error) {
            reject(errorAt(site, unsendable(error, -1)));
          }
        };
        this.running++;
        invoke(inner).then(
          (value) =>
            settle(() => resolve(method.responseItem ? copyStream(value, inner, call, site) : copyValue(value))),
          (error: unknown) => {
            if (isOneWay)
              this.logger.warn(`The one-way call ${site.service}.${site.method} failed: ${messageOf(error)}`);
            settle(() => reject(copyError(error, inner, method, site)));
          },
        );
      });
  }

  close(): void {
    this.pending.failAll('CLOSED', 'the application has closed');
  }
}

/** The reference's contract may be another class than the service's, or the generic one. */
function findServed({ invokers }: ServiceBean, method: MethodDescriptor): MethodDescriptor | undefined {
  if (invokers.has(method)) return method;
  const named = [...invokers.keys()].filter(({ name }) => name === method.name);
  return named.length === 1
    ? named[0]
    : named.find((each) => javaSignature(each).descriptor === javaSignature(method).descriptor);
}

function copyArguments({ args, method }: Invocation, site: CallSite): unknown[] {
  return args.map((value, index) => {
    try {
      if (method.requestItem) return mapStream(value as AsyncIterable<unknown>, copyValue);
      return callbackContractOf(method.params[index]) ? value : copyValue(value);
    } catch (error) {
      throw errorAt(site, unsendable(error, index));
    }
  });
}

function copyError(error: unknown, inner: Invocation, method: MethodDescriptor, site: CallSite): Error {
  const failure = describeFailure(error, inner);
  return reviveFailure(isRefusal(failure) ? failure : (copyValue(failure) as typeof failure), method, site);
}

function copyStream(
  items: unknown,
  inner: Invocation,
  call: Invocation,
  site: CallSite,
): AsyncIterableIterator<unknown> {
  const copies = mapStream(items as AsyncIterable<unknown>, copyValue);
  return {
    ...copies,
    next: () => copies.next().catch((error: unknown) => Promise.reject(copyError(error, inner, call.method, site))),
    return() {
      inner.abort(new RpcError('CANCELLED', 'the caller left the stream.'));
      return copies.return!();
    },
  };
}
