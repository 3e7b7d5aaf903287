import type { MethodDescriptor } from './contract-descriptor';
import type { Invocation, Invoker } from './invocation';
import { withShortcut } from './shortcuts';
import { compileValueParser, type ValueParser } from './validation';

type Handlers = Record<string, (...args: unknown[]) => unknown>;

const nothing: ValueParser = () => undefined;

/** The end of a provider's chain: checks the arguments, calls the method of `target`, and checks its result. */
export function implementationInvoker(method: MethodDescriptor, target: object, validate: boolean): Invoker {
  const { name, params, requestItem, responseItem } = method;
  const handlers = target as Handlers;
  const arity = params.length;
  const parseArguments = !validate
    ? undefined
    : requestItem
      ? streamArgumentParser(compileValueParser(requestItem, [0]))
      : method.parseArguments;
  const parseResult = method.returnsNothing ? nothing : validate ? resultParser(method) : undefined;

  const enter = (call: Invocation, args: readonly unknown[]): Promise<unknown> => {
    call.ran = true;
    // Spelled out for the common arities, where a spread would cost a copy.
    const result =
      arity === 1
        ? handlers[name](args[0], call)
        : arity === 2
          ? handlers[name](args[0], args[1], call)
          : handlers[name](...padded(args, arity), call);
    return Promise.resolve(result);
  };

  const run = (call: Invocation, hasValidArguments: boolean | undefined): Promise<unknown> => {
    try {
      const args = parseArguments && !hasValidArguments ? parseArguments(call.args) : call.args;
      return args instanceof Promise ? enterLater(call, args) : enter(call, args);
    } catch (error) {
      return Promise.reject(error);
    }
  };
  // On its own, so that `run` captures nothing and allocates no scope.
  const enterLater = async (call: Invocation, args: Promise<readonly unknown[]>): Promise<unknown> =>
    enter(call, await args);

  const invoker: Invoker = (call) => (parseResult ? run(call, false).then(parseResult) : run(call, false));
  return withShortcut(invoker, { run, parseResult });

  function resultParser({ result }: MethodDescriptor): ValueParser {
    const parseWhole = compileValueParser(result, []);
    if (!responseItem) return parseWhole;
    const parseItem = compileValueParser(responseItem, []);
    return (items) => mapStream(parseWhole(items) as AsyncIterable<unknown>, parseItem);
  }
}

function padded(args: readonly unknown[], length: number): unknown[] {
  return Array.from({ length }, (_, index) => args[index]);
}

function streamArgumentParser(parseItem: ValueParser): (args: readonly unknown[]) => readonly unknown[] {
  return ([items]) => [mapStream(items as AsyncIterable<unknown>, parseItem)];
}

/** Not a generator: that would hold back `return()` while it waits for an item, or if it has not started. */
export function mapStream(items: AsyncIterable<unknown>, map: ValueParser): AsyncIterableIterator<unknown> {
  const source = items[Symbol.asyncIterator]();
  return {
    async next() {
      const step = await source.next();
      if (step.done) return step;
      try {
        return { done: false, value: await map(step.value) };
      } catch (error) {
        await source.return?.();
        throw error;
      }
    },
    return: async () => (await source.return?.()) ?? { done: true, value: undefined },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
