import { describeContract, type Contract } from './contract';
import { chooseOverload, type MethodDescriptor } from './contract-descriptor';
import { errorAt } from './errors';
import { Invocation, toAttachments, type CallOptions, type Invoker } from './invocation';
import { MAX_DELAY } from './timing';

const REBIND = Symbol.for('beanwire.withOptions');

type Rebindable = { readonly [REBIND]?: (options: CallOptions) => object };
type Send = (args: unknown[], options: CallOptions | undefined) => Promise<unknown>;

/**
 * An ordinary instance of the contract, with one function for each method. It is no `Proxy`, so awaiting, inspecting or
 * serializing it calls nothing. `invokerOf` is asked once for each method, at its first call.
 */
export function createProxy<T extends object>(
  contract: Contract<T>,
  invokerOf: (method: MethodDescriptor) => Invoker,
): T {
  const senders = [...describeContract(contract).overloads].map(([name, overloads]) => ({
    name,
    streams: overloads[0].responseItem !== undefined,
    send: overloads.length === 1 ? sender(overloads[0], invokerOf) : overloadSender(overloads, invokerOf),
  }));
  const bind = (options: CallOptions | undefined): T => {
    const proxy = Object.create(contract.prototype as object) as Record<string, unknown>;
    for (const { name, streams, send } of senders) {
      const call = streams
        ? (...args: unknown[]) => openStream(() => send(args, options))
        : (...args: unknown[]) => send(args, options);
      proxy[name] = options ? call : Object.defineProperty(call, 'name', { value: name });
    }
    const rebind = (more: CallOptions): T => bind(mergeOptions(options, more));
    return Object.defineProperty(proxy, REBIND, { value: rebind }) as T;
  };
  return bind(undefined);
}

/** The same reference, with a timeout, a signal or attachments for the calls made through it. A test's fake is returned as it is. */
export function withOptions<T extends object>(reference: T, options: CallOptions): T {
  const { timeout, signal } = options;
  if (signal !== undefined && typeof signal?.addEventListener !== 'function')
    throw new TypeError("A call's signal must be an AbortSignal, such as controller.signal.");
  if (timeout !== undefined && !(typeof timeout === 'number' && timeout > 0 && timeout <= MAX_DELAY)) {
    throw new RangeError(
      `A call's timeout must be a number above 0 and at most ${MAX_DELAY} milliseconds, which ${timeout} is not.`,
    );
  }
  return ((reference as Rebindable)[REBIND]?.(options) as T | undefined) ?? reference;
}

/** Field by field, since a spread would miss a getter, such as an AbortController's `signal`. */
function mergeOptions(earlier: CallOptions | undefined, later: CallOptions): CallOptions {
  return {
    timeout: later.timeout ?? earlier?.timeout,
    signal: later.signal ?? earlier?.signal,
    attachments: earlier?.attachments ? { ...earlier.attachments, ...later.attachments } : later.attachments,
    onReplyAttachments: later.onReplyAttachments ?? earlier?.onReplyAttachments,
  };
}

function sender(method: MethodDescriptor, invokerOf: (method: MethodDescriptor) => Invoker): Send {
  const arity = method.params.length;
  let invoker: Invoker | undefined;
  return (args, options) => {
    // As in names.map(greeter.sayHello): what the contract doesn't name doesn't travel.
    if (args.length > arity) args.length = arity;
    const call = new Invocation(method, args);
    try {
      invoker ??= invokerOf(method);
    } catch (error) {
      return Promise.reject(
        errorAt({ service: method.service, method: method.name }, error, { code: 'INTERNAL', outcome: 'not-run' }),
      );
    }
    return options === undefined ? invoker(call) : invokeWith(options, invoker, call);
  };
}

function overloadSender(
  overloads: readonly MethodDescriptor[],
  invokerOf: (method: MethodDescriptor) => Invoker,
): Send {
  const senders = new Map(overloads.map((overload) => [overload, sender(overload, invokerOf)]));
  const site = { service: overloads[0].service, method: overloads[0].name };
  return (args, options) => {
    try {
      return senders.get(chooseOverload(overloads, args))!(args, options);
    } catch (error) {
      return Promise.reject(errorAt(site, error));
    }
  };
}

function invokeWith(
  { timeout, signal, attachments, onReplyAttachments }: CallOptions,
  invoker: Invoker,
  call: Invocation,
): Promise<unknown> {
  call.timeout = timeout;
  call.givenSignal = signal;
  if (attachments && Object.keys(attachments).length > 0) call.givenAttachments = toAttachments(attachments);
  if (!onReplyAttachments) return invoker(call);
  return invoker(call).finally(() => {
    if (call.givenReplyAttachments) onReplyAttachments(call.givenReplyAttachments);
  });
}

/** The call starts when the first item is asked for, so that a failure always has a reader to go to. */
function openStream(start: () => Promise<unknown>): AsyncIterableIterator<unknown> {
  let opening: Promise<AsyncIterator<unknown>> | undefined;
  const open = async (): Promise<AsyncIterator<unknown>> =>
    ((await start()) as AsyncIterable<unknown>)[Symbol.asyncIterator]();
  return {
    next: async () => (await (opening ??= open())).next(),
    async return() {
      await (await opening?.catch(() => undefined))?.return?.();
      return { done: true, value: undefined };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
