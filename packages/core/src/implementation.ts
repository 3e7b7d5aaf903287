import type { MethodDescriptor } from './contract-descriptor';
import type { Invocation, Invoker } from './invocation';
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

  const run = (call: Invocation, args: readonly unknown[]): Promise<unknown> => {
    call.ran = true;
    // Spelled out for the common arities, where a spread would cost a copy.
    const result =
      arity === 1
        ? handlers[name](args[0], call)
        : arity === 2
          ? handlers[name](args[0], args[1], call)
          : handlers[name](...params.map((_, index) => args[index]), call);
    return parseResult ? Promise.resolve(result).then(parseResult) : Promise.resolve(result);
  };

  return (call) => {
    try {
      const args = parseArguments ? parseArguments(call.args) : call.args;
      return args instanceof Promise ? args.then((parsed) => run(call, parsed)) : run(call, args);
    } catch (error) {
      return Promise.reject(error);
    }
  };

  function resultParser({ result }: MethodDescriptor): ValueParser {
    const parseWhole = compileValueParser(result, []);
    if (!responseItem) return parseWhole;
    const parseItem = compileValueParser(responseItem, []);
    return (items) => mapStream(parseWhole(items) as AsyncIterable<unknown>, parseItem);
  }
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
