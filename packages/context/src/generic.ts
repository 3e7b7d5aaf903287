import { z } from 'zod';
import {
  chooseOverload,
  contract,
  describeContract,
  describeFailure,
  Invocation,
  isRefusal,
  method,
  printable,
  RemoteError,
  RpcError,
  suggest,
  type Calls,
  type Contract,
  type ContractDescriptor,
  type Invoker,
  type MethodDescriptor,
} from '../../core/src';
import { java, javaSignature } from '../../serialization/src';

function declareGenericMethods() {
  return {
    $invoke: method([z.string(), java.array(z.string()).nullish(), java.array(z.unknown()).nullish()], z.unknown()),
    $echo: method([z.unknown()], z.unknown(), { idempotent: true }),
  };
}

type GenericMethods = ReturnType<typeof declareGenericMethods>;
export type GenericService = Calls<GenericMethods>;

let genericMethods: GenericMethods | undefined;

/**
 * Stands in for a contract that you don't have. A reference calls `$invoke(method, javaTypeNames, args)`; a service
 * implements it.
 */
export function genericService(name: string): Contract<GenericService, Pick<GenericMethods, '$invoke'>> {
  return contract(name, (genericMethods ??= declareGenericMethods()));
}

export function isGeneric(descriptor: ContractDescriptor): boolean {
  return descriptor.overloads.has('$invoke');
}

/** Adds the methods that every Dubbo provider answers. `$invoke` reaches only what is already in `invokers`. */
export function addGenericMethods(descriptor: ContractDescriptor, invokers: Map<MethodDescriptor, Invoker>): void {
  const { $invoke, $echo } = (genericMethods ??= declareGenericMethods());
  const implicit = describeContract(contract(descriptor.name, { $invoke, $invokeAsync: $invoke, $echo }));
  const own = descriptor.overloads.get('$invoke')?.[0];
  const invoke: Invoker = own ? invokers.get(own)! : (call) => dispatch(descriptor, invokers, call);
  for (const each of implicit.methods) {
    if (!descriptor.overloads.has(each.name)) invokers.set(each, each.name === '$echo' ? echo : invoke);
  }
}

export const echo: Invoker = (call) => Promise.resolve(call.args[0]);

async function dispatch(
  descriptor: ContractDescriptor,
  invokers: ReadonlyMap<MethodDescriptor, Invoker>,
  call: Invocation,
): Promise<unknown> {
  const { generalize, realize } =
    require('../../serialization/src/java/generic') as typeof import('../../serialization/src/java/generic');
  const style = call.givenAttachments?.generic ?? 'true';
  if (style !== 'true' && style !== 'raw.return')
    throw refusal('SERIALIZATION', `generic="${printable(style, 40)}" is not supported. Use generic="true".`);
  const [name, types, values] = (await call.method.parseArguments(call.args)) as [
    string,
    string[] | null,
    unknown[] | null,
  ];
  const realizeFor = (target: MethodDescriptor): unknown[] =>
    target.params.map((schema, index) => realize(values?.[index], schema));
  const target = findTarget(descriptor, name, types, values ?? []);
  const inner = new Invocation(target, realizeFor(target));
  Object.assign(inner, {
    timeout: call.timeout,
    remoteAddress: call.remoteAddress,
    givenAttachments: call.givenAttachments,
    givenSignal: call.signal,
  });
  try {
    return generalize(await invokers.get(target)!(inner), target.result);
  } catch (error) {
    const failure = describeFailure(error, inner);
    // A generic caller has no classes, so it gets a declared error by its wire name.
    throw isRefusal(failure)
      ? error
      : Object.assign(new RemoteError(failure.className, failure.message), { stack: failure.stack });
  } finally {
    call.ran = inner.ran;
    call.givenReplyAttachments = inner.givenReplyAttachments;
  }
}

function findTarget(
  descriptor: ContractDescriptor,
  name: string,
  types: readonly string[] | null | undefined,
  values: readonly unknown[],
): MethodDescriptor {
  const overloads = descriptor.overloads.get(name)?.filter((each) => !each.streams);
  if (!overloads?.length) {
    throw refusal(
      'NOT_FOUND',
      `the provider's contract has no method "${printable(name, 100)}". ${suggest(name, descriptor.overloads.keys())}`,
    );
  }
  if (!types?.length) return chooseOverload(overloads, values);
  const signatureOf = (each: MethodDescriptor): string => `${name}(${javaSignature(each).typeNames.join(', ')})`;
  const wanted = `${name}(${types.join(', ')})`;
  const found = overloads.find((each) => signatureOf(each) === wanted);
  if (!found)
    throw refusal(
      'NOT_FOUND',
      `the provider's contract has no method ${printable(wanted)}, only ${overloads.map(signatureOf).join(', ')}.`,
    );
  return found;
}

/** Turns a typed call into the `$invoke` that a generic provider expects. `invokerOf` gives that method's invoker. */
export function callGenerically(typed: MethodDescriptor, invokerOf: (method: MethodDescriptor) => Invoker): Invoker {
  const { generalize, realize } =
    require('../../serialization/src/java/generic') as typeof import('../../serialization/src/java/generic');
  const [generic] = describeContract(genericService(typed.service)).overloads.get('$invoke')!;
  const invoke = invokerOf(generic);
  return async (call) => {
    const args = typed.params.map((schema, index) => generalize(call.args[index], schema));
    const outer = new Invocation(generic, [typed.name, javaSignature(typed).typeNames, args]);
    Object.assign(outer, {
      timeout: call.timeout,
      givenSignal: call.givenSignal,
      givenAttachments: call.fork().givenAttachments,
    });
    try {
      const result = await invoke(outer);
      return typed.returnsNothing ? undefined : realize(result, typed.result);
    } finally {
      call.givenReplyAttachments = outer.givenReplyAttachments;
    }
  };
}

function refusal(code: 'NOT_FOUND' | 'SERIALIZATION', reason: string): RpcError {
  return new RpcError(code, reason, { outcome: 'not-run' });
}
