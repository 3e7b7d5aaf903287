import { SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { contract, method, stream, withOptions } from 'beanwire';
import { z } from 'zod';
import { eventually, failureOf } from '../../../test-support/waiting';
import { samples, startWithQos } from './support';

const Feed = contract('org.example.Feed', {
  count: method([z.number()], stream(z.number())),
  sum: method([stream(z.number())], z.number()),
});

const feed = {
  async *count(limit: number) {
    for (let n = 0; n < Math.abs(limit); n++) {
      trace.getActiveSpan()?.addEvent('item');
      yield n;
    }
    if (limit < 0) throw new Error('the feed broke');
  },
  async sum(numbers: AsyncIterable<number>) {
    return (await collect(numbers)).reduce((sum, each) => sum + each);
  },
};

async function collect<T>(items: AsyncIterable<T>) {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

const exporter = new InMemorySpanExporter();
beforeAll(() => new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register());

describe.each(['tri', 'injvm'])('over %s', (protocol) => {
  async function start() {
    const services = [{ contract: Feed, ref: feed }];
    const app = await startWithQos({ metrics: {}, tracing: {}, protocol: { name: 'tri', port: -1 }, services });
    const remote = await app.refer(Feed, {
      timeout: 20_000,
      ...(protocol === 'tri' && { url: `tri://127.0.0.1:${app.port}` }),
    });
    exporter.reset();
    /** The provider's figure, then the consumer's. */
    const read = async (name: string, method = 'count') => {
      const { text } = await app.ask('/metrics');
      return ['provider', 'consumer'].flatMap((side) =>
        samples(text, `dubbo_${side}_requests_${name}_total`, { method }),
      );
    };
    return { remote, read };
  }

  test('a stream is one call and one span, which last to its end', async () => {
    const { remote, read } = await start();
    expect(await collect(remote.count(3))).toEqual([0, 1, 2]);
    expect([await read('succeed'), await read('processing')]).toEqual([
      [1, 1],
      [0, 0],
    ]);
    const [server, client] = exporter.getFinishedSpans();
    expect(server.events).toHaveLength(3);
    expect(server.parentSpanContext?.spanId).toBe(client.spanContext().spanId);
    expect(await remote.sum(feed.count(4))).toBe(6);
    expect(await read('succeed', 'sum')).toEqual([1, 1]);
  });

  test('a failure after some items counts as one', async () => {
    const { remote, read } = await start();
    await failureOf(collect(remote.count(-2)));
    expect([await read('succeed'), await read('business_failed')]).toEqual([
      [0, 0],
      [1, 1],
    ]);
    expect(exporter.getFinishedSpans().map(({ status }) => status.code)).toEqual([
      SpanStatusCode.ERROR,
      SpanStatusCode.ERROR,
    ]);
  });

  test.each(['leaves', 'aborts'])('it is in flight until its reader %s', async (how) => {
    const { remote, read } = await start();
    const controller = new AbortController();
    const items = withOptions(remote, { signal: controller.signal }).count(1e9)[Symbol.asyncIterator]();
    await items.next();
    expect(await read('processing')).toEqual([1, 1]);
    if (how === 'leaves') await items.return!();
    else controller.abort();
    await eventually(async () => expect(await read('processing')).toEqual([0, 0]));
    expect(exporter.getFinishedSpans()).toHaveLength(2);
  });
});
