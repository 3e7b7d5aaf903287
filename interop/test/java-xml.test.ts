import { join } from 'node:path';
import { startApp } from '../../test-support/apps';
import { ROOT } from '../../test-support/processes';
import { eventually } from '../../test-support/waiting';
import { Orders, OrdersImpl } from '../fixtures/java/orders';
import { JavaPeer } from '../fixtures/java/peer';
import { startJava } from '../support/java';
import { startZooKeeper } from '../support/zookeeper';

test('one consumer file gives the same answers under Spring and in beanwire', async () => {
  const { address } = await startZooKeeper();
  const peer = await JavaPeer.start({ registry: address });
  await peer.export('Orders', { group: 'java', version: '1.0' });
  await startApp({
    registry: { address },
    services: [{ contract: Orders, ref: new OrdersImpl(), group: 'node', version: '1.0' }],
  });

  const spring = startJava({
    sources: ['calls', 'calls-spring'],
    main: 'org.example.calls.SpringConsumer',
    properties: { 'registry.address': address, 'org.slf4j.simpleLogger.defaultLogLevel': 'off' },
  });
  const app = await startApp({
    xml: join(ROOT, 'interop/java/calls-spring/consumer.xml'),
    components: [Orders],
    argv: [`-Dregistry.address=${address}`],
  });
  const inJava = app.get<Orders>('inJava');
  const answers = [await inJava.greet('Ada'), await app.get<Orders>('inNode').greet('Ada')];

  expect(answers).toEqual(['Hello from Java, Ada', 'Hello from Node, Ada']);
  expect((await spring.waitFor(/^Answers: (.*)\n/m, 150_000))[1]).toBe(answers.join(' | '));
  expect(app.logs.filter((line) => !line.startsWith('info'))).toEqual([]);
  await inJava.record('beanwire');
  await eventually(async () => expect([await inJava.count('spring'), await inJava.count('beanwire')]).toEqual([1, 1]));
});
