import { context, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { withOptions } from 'beanwire';
import { freePort, startApp } from '../../../test-support/apps';
import { failureOf, sleep } from '../../../test-support/waiting';
import { startCollector } from './collector';
import { Shop, shop, shopAt, shopService } from './support';

const PROTOCOLS = ['dubbo', 'tri', 'rest'];

/** A Shop that answers with the attachments and the baggage that it got. */
async function startMirror(tracing) {
  const buy = (_item, call) =>
    JSON.stringify({ ...call.attachments, seen: propagation.getActiveBaggage()?.getEntry('tenant')?.value });
  const { port } = await startApp({ tracing, services: [shopService({ ref: { ...shop, buy } })] });
  const remote = await shopAt(port, { tracing });
  return async (options = {}) => JSON.parse(await withOptions(remote, options).buy(''));
}

/** A caller, a Shop that passes each purchase on, and the Shop behind it. */
async function startChain(tracingOf: (name: string) => object, protocol = 'dubbo') {
  const start = (name: string, ref?: object) =>
    startApp({
      application: { name },
      tracing: tracingOf(name),
      protocol: { name: protocol, port: -1 },
      services: ref && [shopService({ ref })],
    });
  const back = await start('back', shop);
  const middle = await start('middle', { ...shop, buy: (item) => sleep(1).then(() => behind.buy(item)) });
  const front = await start('front');
  const at = ({ port }) => ({ url: `${protocol}://127.0.0.1:${port}`, timeout: 20_000 });
  const behind = await middle.refer(Shop, at(back));
  const close = async () => {
    for (const app of [front, middle, back]) await app.close();
  };
  return { remote: await front.refer(Shop, at(middle)), middle, close };
}

describe("with the user's SDK", () => {
  const exporter = new InMemorySpanExporter();
  beforeAll(() => new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register());
  beforeEach(() => exporter.reset());
  afterAll(() => [trace, context, propagation].forEach((api) => api.disable()));

  test.each(PROTOCOLS)('one trace runs through a chain of calls over %s', async (protocol) => {
    const { remote, middle } = await startChain(() => ({ enabled: true }), protocol);
    await trace.getTracer('test').startActiveSpan('checkout', (span) => remote.buy('pear').finally(() => span.end()));
    const spans = exporter.getFinishedSpans().toReversed();
    expect(spans.map(({ kind }) => SpanKind[kind])).toEqual(['INTERNAL', 'CLIENT', 'SERVER', 'CLIENT', 'SERVER']);
    expect(spans.slice(1).map((span) => span.parentSpanContext?.spanId)).toEqual(
      spans.slice(0, -1).map((span) => span.spanContext().spanId),
    );
    expect(new Set(spans.map((span) => span.spanContext().traceId)).size).toBe(1);
    const common = { 'rpc.system': 'apache_dubbo', 'rpc.service': 'org.example.Shop', 'rpc.method': 'buy' };
    expect(spans[1].name).toBe('org.example.Shop/buy');
    expect(spans[1].attributes).toEqual({
      ...common,
      'server.address': '127.0.0.1',
      'server.port': middle.port,
      'network.protocol.name': protocol,
    });
    expect(spans[2].attributes).toMatchObject({ ...common, 'network.peer.address': '127.0.0.1' });
  });

  test('calls at the same time keep their own traces', async () => {
    const { remote } = await startChain(() => ({}));
    await Promise.all(Array.from({ length: 20 }, () => remote.buy('pear')));
    const ids = exporter.getFinishedSpans().map((span) => span.spanContext().traceId);
    expect([...new Set(ids)].map((id) => ids.filter((each) => each === id).length)).toEqual(Array(20).fill(4));
  });

  test('a failure marks the spans, in this process too', async () => {
    const app = await startApp({ tracing: {}, services: [shopService()] });
    await failureOf((await app.refer(Shop)).buy('bug'));
    const [server, client] = exporter.getFinishedSpans();
    expect([server.attributes['error.type'], client.attributes['error.type']]).toEqual(['TypeError', 'REMOTE_ERROR']);
    expect(server.status).toEqual({ code: SpanStatusCode.ERROR, message: 'a bug' });
    expect(server.parentSpanContext?.spanId).toBe(client.spanContext().spanId);
  });

  test('sampling decides where a trace starts, and the others follow', async () => {
    const buyThrough = async (front: number, others: number) => {
      const { remote } = await startChain((name) => ({ sampling: { probability: name === 'front' ? front : others } }));
      exporter.reset();
      await Promise.all(Array.from({ length: 200 }, () => remote.buy('pear')));
      return exporter.getFinishedSpans().length / 4;
    };
    expect([await buyThrough(0, 1), await buyThrough(1, 0)]).toEqual([0, 200]);
    expect(Math.abs((await buyThrough(0.5, 0)) - 100)).toBeLessThan(50);
  });

  test('the context travels as W3C or B3, and not at all when tracing is off', async () => {
    const w3c = await (await startMirror({ propagation: { type: 'W3C' } }))();
    expect(w3c.traceparent).toMatch(/^00-[\da-f]{32}-[\da-f]{16}-01$/);
    exporter.reset();
    const b3 = await (await startMirror({ propagation: { type: 'B3' } }))();
    expect(b3.traceparent).toBeUndefined();
    expect(exporter.getFinishedSpans().map((span) => span.spanContext().traceId)).toEqual(
      Array(2).fill(b3.b3.slice(0, 32)),
    );
    exporter.reset();
    expect((await (await startMirror({ enabled: false }))()).traceparent).toBeUndefined();
    expect(exporter.getFinishedSpans()).toEqual([]);
  });

  test('a malformed context starts a new trace', async () => {
    const { port } = await startApp({ tracing: {}, services: [shopService()] });
    await withOptions(await shopAt(port), { attachments: { traceparent: 'zz', baggage: '%=%' } }).buy('pear');
    expect(exporter.getFinishedSpans().map((span) => span.parentSpanContext)).toEqual([undefined]);
  });

  test('baggage travels unless it is off, and remote fields also under their own names', async () => {
    const baggage = propagation.setBaggage(context.active(), propagation.createBaggage({ tenant: { value: 'acme' } }));
    const send = async (options) => context.with(baggage, await startMirror({ baggage: options }));
    expect(await send({ remoteFields: 'tenant' })).toMatchObject({
      baggage: 'tenant=acme',
      tenant: 'acme',
      seen: 'acme',
    });
    expect(JSON.stringify(await send({ enabled: false, remoteFields: 'tenant' }))).not.toContain('acme');
    const mirror = await startMirror({ baggage: { remoteFields: 'tenant' } });
    expect((await mirror({ attachments: { Tenant: 'initech' } })).seen).toBe('initech');
  });
});

describe('with no SDK', () => {
  test('Zipkin gets one trace from three applications', async () => {
    const zipkin = await startCollector();
    const { remote, close } = await startChain(() => ({ tracingExporter: { zipkinConfig: { endpoint: zipkin.url } } }));
    await remote.buy('pear');
    await close();
    const spans = zipkin.requests.flatMap(({ body }) => body);
    expect(zipkin.requests[0].path).toBe('/api/v2/spans');
    expect(spans.map((span) => `${span.localEndpoint.serviceName} ${span.kind}`)).toEqual([
      'front CLIENT',
      'middle CLIENT',
      'middle SERVER',
      'back SERVER',
    ]);
    expect(new Set(spans.map(({ traceId }) => traceId)).size).toBe(1);
  });

  test('an exporter that is down is logged, and fails no call', async () => {
    const endpoint = `http://127.0.0.1:${await freePort()}`;
    const app = await startApp({
      tracing: { tracingExporter: { zipkinConfig: { endpoint } } },
      services: [shopService()],
    });
    expect(await (await shopAt(app.port)).buy('pear')).toBe('one pear');
    await app.close();
    expect(app.logs.join('\n')).toMatch(/warn: Tracing lost 1 spans: .*ECONNREFUSED/);
  });

  test('with no exporter either, it says that nothing is recorded, and still passes context on', async () => {
    const mirror = await startApp({
      services: [shopService({ ref: { ...shop, buy: (_item, call) => call.attachments.traceparent } })],
    });
    const middle = await startApp({
      tracing: {},
      services: [shopService({ ref: { ...shop, buy: () => behind.buy('') } })],
    });
    const behind = await middle.refer(Shop, { url: `dubbo://127.0.0.1:${mirror.port}`, timeout: 20_000 });
    const traceparent = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`;
    expect(await withOptions(await shopAt(middle.port), { attachments: { traceparent } }).buy('')).toBe(traceparent);
    expect(middle.logs.join('\n')).toContain('records no spans. Register an OpenTelemetry SDK');
  });

  test("warns of an endpoint that is meant for Java's gRPC exporter", async () => {
    // With no call, nothing is sent to it.
    const app = await startApp({
      tracing: { tracingExporter: { otlpConfig: { endpoint: 'http://127.0.0.1:4317', compressionMethod: 'none' } } },
    });
    expect(app.logs).toEqual([expect.stringContaining('port 4317 is usually OTLP over gRPC')]);
  });

  test.each([
    [{ endpoint: 'collector:4318' }, 'the endpoint "collector:4318" is not a URL'],
    [{ timeout: 'soon' }, 'the timeout "soon" is not a duration'],
  ])('refuses %j', async (otlpConfig, message) => {
    expect((await failureOf(startApp({ tracing: { tracingExporter: { otlpConfig } } }))).message).toContain(message);
  });
});
