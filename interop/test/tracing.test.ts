import { startCollector } from '../../packages/observability/test/collector';
import { startApp } from '../../test-support/apps';
import { eventually } from '../../test-support/waiting';
import { Relay, relayAt, startJavaRelay } from '../support/java-relay';

test.each(['dubbo', 'tri'])('one trace spans TypeScript, Java and TypeScript over %s', async (protocol) => {
  const zipkin = await startCollector();
  const endpoint = `${zipkin.url}/api/v2/spans`;
  const tracing = { tracingExporter: { zipkinConfig: { endpoint } } };
  const services = [{ contract: Relay, version: '1.0.0', ref: { pass: (text) => `${text} back`, fail: () => '' } }];
  const back = await startApp({
    application: { name: 'back' },
    protocol: { name: protocol, port: -1 },
    tracing,
    services,
  });
  const properties = { 'dubbo.protocol.name': protocol, zipkin: endpoint };
  const java = await startJavaRelay(properties, { next: `${protocol}://127.0.0.1:${back.port}` });
  const front = await startApp({ application: { name: 'front' }, tracing });
  const relay = await front.refer(Relay, relayAt(`${protocol}://127.0.0.1:${java.port}`));
  expect(await relay.pass('front')).toBe('front java back');
  await front.close();

  const spans = () => zipkin.requests.flatMap(({ body }) => body);
  await eventually(() => expect(spans()).toHaveLength(4), 60_000);
  const chain = [spans().find(({ parentId }) => !parentId)];
  while (chain.length < 4) chain.push(spans().find(({ parentId }) => parentId === chain.at(-1).id));
  expect(chain.map((span) => `${span.localEndpoint.serviceName} ${span.kind}`)).toEqual([
    'front CLIENT',
    'java-relay SERVER',
    'java-relay CLIENT',
    'back SERVER',
  ]);
  const shared = ({ traceId, name, tags }) => [
    traceId,
    name.toLowerCase(),
    tags['rpc.system'],
    tags['rpc.service'],
    tags['rpc.method'],
  ];
  expect(chain.map(shared)).toEqual(Array(4).fill(shared(chain[1])));
});
