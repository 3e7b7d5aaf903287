import {
  contract,
  java,
  method,
  stream,
  type ApplicationOptions,
  type CallContext,
  type Implementation,
  type ReferenceOptions,
} from 'beanwire';
import { z } from 'zod';
import { startApp, tempRegistry } from '../../../test-support/apps';
import { deferred, sleep } from '../../../test-support/waiting';

export class Dry extends Error {
  constructor(readonly after: number) {
    super('the well is dry');
  }
}

export abstract class Feed extends contract(
  'test.Feed',
  {
    count: method([z.int32()], stream(z.int32())),
    endless: method([], stream(java.bytes())),
    slow: method([z.int32()], stream(z.string())),
    broken: method([z.string(), z.int32()], stream(z.int32())),
    sum: method([stream(z.int32().min(0))], z.int32()),
    first: method([stream(z.string())], z.string()),
    stall: method([stream(java.bytes())], z.void()),
    shout: method([stream(z.string())], stream(z.string())),
    ping: method([], z.string()),
  },
  { errors: { 'test.Dry': Dry } },
) {}

export class FeedImpl implements Implementation<typeof Feed> {
  produced = 0;
  readonly calls: CallContext[] = [];
  /** How each stream ended. */
  readonly endings: string[] = [];
  readonly gate = deferred();

  ping = () => 'pong';

  async *count(to: number, call: CallContext) {
    call.replyAttachments.tenant = call.attachments.tenant ?? 'none';
    for (let n = 1; n <= to; n++) yield n;
  }

  async *endless(call: CallContext) {
    this.calls.push(call);
    try {
      for (; ; this.produced++) yield Buffer.alloc(32 * 1024);
    } finally {
      this.endings.push('endless');
    }
  }

  async *slow(pause: number, call: CallContext) {
    this.calls.push(call);
    yield 'first';
    await (pause > 0 ? sleep(pause) : this.gate.promise);
    yield 'second';
  }

  async *broken(how: string, after: number) {
    yield* this.count(after, { replyAttachments: {}, attachments: {} } as CallContext);
    if (how === 'invalid') yield 'seven' as unknown as number;
    throw how === 'declared' ? new Dry(after) : new TypeError('it broke');
  }

  async sum(numbers: AsyncIterable<number>, call: CallContext) {
    this.calls.push(call);
    let total = 0;
    try {
      for await (const n of numbers) total += n;
    } catch (error) {
      this.endings.push((error as { code: string }).code);
      throw error;
    }
    this.endings.push('complete');
    return total;
  }

  async first(words: AsyncIterable<string>) {
    for await (const word of words) return word;
    return 'none';
  }

  async stall(chunks: AsyncIterable<Uint8Array>) {
    for await (const chunk of chunks) if (chunk.length > 0) await this.gate.promise;
  }

  async *shout(words: AsyncIterable<string>) {
    for await (const word of words) yield word.toUpperCase();
  }
}

/** `rest` is exported beside tri, which the methods that take a stream need. */
export async function startFeed(protocol: string, reference: ReferenceOptions = {}, more: ApplicationOptions = {}) {
  const impl = new FeedImpl();
  const services = [{ contract: Feed, ref: impl }];
  const isLocal = protocol === 'in-process';
  const references = [{ contract: Feed, timeout: 20_000, ...(!isLocal && { protocol }), ...reference }];
  const shared = { registry: tempRegistry(), application: { shutwait: 2000 }, ...more };
  const protocols = [...new Set([protocol, 'tri'])].map((name) => ({ id: name, name, port: -1 }));
  const provider = await startApp(
    isLocal
      ? { ...shared, services: [{ ...services[0], scope: 'local' }], references }
      : { ...shared, services, protocols },
  );
  if (!isLocal && !reference.url) Object.assign(references[0], { url: `${protocol}://127.0.0.1:${provider.port}` });
  const consumer = isLocal ? provider : await startApp({ ...shared, references });
  return { impl, provider, consumer, feed: consumer.get<Feed>(Feed) };
}

export async function collect<T>(items: AsyncIterable<T>, into: T[] = []): Promise<T[]> {
  for await (const item of items) into.push(item);
  return into;
}

export async function* streamOf<T>(...items: T[]): AsyncIterable<T> {
  yield* items;
}

/** Waits until a counter has stopped growing, and returns it. */
export async function plateauOf(read: () => number): Promise<number> {
  for (let last = -1; ; await sleep(150)) {
    if (last > 0 && read() === last) return last;
    last = read();
  }
}
