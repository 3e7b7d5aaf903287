import {
  callbackContractOf,
  chooseOverload,
  printable,
  RpcError,
  type Fault,
  type Invocation,
  type MethodDescriptor,
} from '#core';
import { fromJavaFault, javaSignature, keepsArguments, toJavaFault } from '#serialization';
import type { ConsumerCodec, ProviderCodec, Reply } from './codec';
import { holdsFault, type Format, type Formats, type Wrapper } from './formats';

// The codec of Dubbo's Triple without IDL: each message is a wrapper around serialized values.

export class WrapperConsumerCodec implements ConsumerCodec {
  readonly reusesStreams: boolean;
  private readonly format: Format;

  /** `serialization` is that of the reference. */
  constructor(
    private readonly method: MethodDescriptor,
    private readonly formats: Formats,
    serialization: string | undefined,
    private readonly providerIsNative: boolean,
  ) {
    this.format = formats.choose(serialization, providerIsNative);
    this.reusesStreams = this.format.native;
  }

  frameRequest(call: Invocation, args: readonly unknown[]): Buffer {
    const { format } = this;
    const needsNative =
      format.name === 'hessian2' && this.providerIsNative && !keepsArguments(format.serialization, call);
    return (needsNative ? this.formats.get('msgpack')! : format).frameRequest(this.method, args);
  }

  readReply(message: Buffer, call: Invocation, isException: boolean): Reply {
    const { method } = this;
    const wrapper = this.formats.unwrap(message);
    const { format, values } = wrapper;
    if (values.length === 0) throw new TypeError('it holds no value');
    if (isException || holdsFault(wrapper))
      return { failure: fromJavaFault(format.readFault(values[0], method), call.givenReplyAttachments, method) };
    const value = method.returnsNothing ? undefined : format.read(values[0], method.responseItem ?? method.result);
    return { value, parsed: format.native || this.providerIsNative };
  }
}

export class WrapperProviderCodec implements ProviderCodec {
  /** The request's format, once a message has come. */
  private format: Format | undefined = undefined;

  constructor(
    private readonly overloads: readonly MethodDescriptor[],
    private readonly formats: Formats,
    private readonly callerIsNative: boolean,
  ) {}

  readRequest(message: Buffer): { overload: number; args: unknown[] } {
    const wrapper = this.unwrap(message);
    const overload = this.overloads.length === 1 ? 0 : findOverload(this.overloads, wrapper);
    const { params } = this.overloads[overload];
    if (params.some(callbackContractOf))
      throw new RpcError('NOT_FOUND', 'the method takes a callback, which needs the dubbo protocol.');
    return { overload, args: wrapper.values.map((value, index) => wrapper.format.read(value, params[index])) };
  }

  readItem(message: Buffer): unknown {
    const { format, values } = this.unwrap(message);
    if (values.length === 0) throw new TypeError('an item is empty');
    return format.read(values[0], this.overloads[0].requestItem);
  }

  frameReply(call: Invocation, value: unknown): Buffer {
    return this.replyFormat(call).frameReply(call, value);
  }

  frameFault(call: Invocation, fault: Fault): Buffer | undefined {
    // Java cannot take an exception within a stream.
    if (call.method.streams && !this.callerIsNative) return undefined;
    const format = this.replyFormat(call);
    return format.frameFault(call.method, format.native ? fault : toJavaFault(fault, call));
  }

  private unwrap(message: Buffer): Wrapper {
    const wrapper = this.formats.unwrap(message);
    this.format = wrapper.format;
    return wrapper;
  }

  private replyFormat({ method }: Invocation): Format {
    const format = this.format ?? this.formats.choose(undefined, this.callerIsNative);
    const needsNative = format.name === 'hessian2' && this.callerIsNative && method.hasLooseReply;
    return needsNative ? this.formats.get('msgpack')! : format;
  }
}

/** Java names the parameter types. It does so loosely for streams, so they count only among overloads. */
function findOverload(overloads: readonly MethodDescriptor[], { format, values, types }: Wrapper): number {
  if (format.native) {
    const args = values.map((value) => format.read(value, undefined));
    return overloads.indexOf(chooseOverload(overloads, args));
  }
  const wanted = types.slice(0, values.length).join(', ');
  const signatures = overloads.map((method) => javaSignature(method).typeNames.join(', '));
  if (signatures.includes(wanted)) return signatures.indexOf(wanted);
  const known = signatures.map((each) => `(${each})`).join(', ');
  throw new RpcError(
    'NOT_FOUND',
    `no overload takes (${printable(wanted)}), only ${known}. Name the Java types in the contract.`,
  );
}
