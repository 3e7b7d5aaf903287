import fc from 'fast-check';
import { providerRecord } from '../../../test-support/registry-suite';
import { toRecord } from '#extensions';
import { listInstance, readInstance, recordOf, type Instance } from '../src/discovery/instance';
import { describeApplication, indexServices } from '../src/discovery/metadata-info';
import { formEncode, fromNodeName, toNodeName } from '../src/zookeeper/dubbo-url';
import { formatInstance as toNode, parseInstance as fromNode } from '../src/zookeeper/instance-node';
import { isNodeName, nodePath } from '../src/zookeeper/paths';
import { ReplySplitter } from '../src/zookeeper/reply-splitter';

const text = fc.string({
  unit: fc.oneof(fc.constantFrom(...'%+ ?#/@:=&'), fc.string({ unit: 'grapheme', maxLength: 1 })),
});
const key = fc.oneof(fc.constant('__proto__'), text).filter((each) => each !== '' && !/[&=]/.test(each));
const records = fc
  .record({
    protocol: fc.constantFrom('dubbo', 'tri'),
    host: fc.oneof(fc.ipV4(), fc.ipV6(), fc.domain()),
    port: fc.integer({ min: 1, max: 65535 }),
    path: fc.constantFrom('org.example.Greeter', 'a b/org.example.Outer$Ünner'),
    parameters: fc
      .array(
        fc.tuple(
          key,
          text.map((each) => each.replaceAll('&', '')),
        ),
      )
      .map(Object.fromEntries),
  })
  .map(toRecord);

describe('a node name', () => {
  test('gives back the record that it was made from', () => {
    fc.assert(
      fc.property(records, (record) => {
        expect(toNodeName(record)).toMatch(/^[\w.*%+-]+$/);
        expect(fromNodeName(toNodeName(record))).toEqual(record);
      }),
    );
  });

  test("is encoded as by Java's URLEncoder, with sorted parameters", () => {
    expect(formEncode("a b*-._~!'()é")).toBe('a+b*-._%7E%21%27%28%29%C3%A9');
    expect(decodeURIComponent(toNodeName(providerRecord(1, { z: '1', a: '2' })))).toBe(
      'dubbo://127.0.0.1:1/org.example.Greeter?a=2&interface=org.example.Greeter&z=1',
    );
  });

  test.each([
    ['2001:db8:0:0:0:0:0:1:20880', '2001:db8:0:0:0:0:0:1'],
    ['fe80:0:0:0:1:2:3:4%2:20880', 'fe80:0:0:0:1:2:3:4%2'],
    ['[fe80::1%br-0]:20880', 'fe80::1%br-0'],
    ['ada:p@ss@orders_1:20880', 'orders_1'],
  ])('may have its address as %s', (address, host) => {
    expect(fromNodeName(formEncode(`dubbo://${address}/a.B?owner=a@b`))).toMatchObject({ host, port: 20880 });
  });

  test('cannot be given parameters by a value, and the refusal does not quote it', () => {
    expect(() => toNodeName(providerRecord(1, { token: 'hush&weight=0' }))).toThrow(
      `Cannot register org.example.Greeter: the value of "token" holds "&", which Dubbo's URLs cannot carry. Change it.`,
    );
    expect(() => toNodeName(providerRecord(1, { 'a=b': '' }))).toThrow('the name of the parameter "a=b"');
    const linked = fromNodeName(toNodeName(providerRecord(1, { document: 'http://a/?b&weight=0' })));
    expect(Object.keys(linked.parameters)).toEqual(['document', 'interface']);
  });

  test('of any text is read, or refused with a reason of ours', () => {
    const prefix = fc.constantFrom('', 'dubbo%3A%2F%2F', 'dubbo%3A%2F%2Fh%3A1%2F', 'dubbo%3A%2F%2Fh%2Fp');
    fc.assert(
      fc.property(prefix, text, (start, rest) => {
        let outcome: string;
        try {
          const { port, protocol } = fromNodeName(start + rest);
          outcome = `${protocol} on ${port}`;
        } catch (error) {
          outcome = (error as Error).message;
        }
        expect(outcome).toMatch(/^(dubbo on [1-9]\d*|is not an encoded URL|names no (protocol|interface|port))$/);
      }),
    );
  });
});

test('a path leaves out empty names, and refuses those that ZooKeeper would', () => {
  expect(nodePath('/dubbo', '', 'a/b', '李')).toBe('/dubbo/a/b/李');
  expect(['.', '..', 'a\0', '😀', 'x'.repeat(1001)].filter(isNodeName)).toEqual([]);
  expect(() => nodePath('a/../b')).toThrow('".." cannot be the name of a ZooKeeper node');
});

describe('replies', () => {
  test('come out whole, however the stream is cut', () => {
    fc.assert(
      fc.property(fc.array(fc.uint8Array()), fc.integer({ min: 1, max: 40 }), (bodies, step) => {
        const replies = bodies.map((body) => Buffer.from([0, 0, 0, body.length, ...body]));
        const stream = Buffer.concat(replies);
        const splitter = new ReplySplitter();
        const read: Buffer[] = [];
        for (let at = 0; at < stream.length; at += step) read.push(...splitter.push(stream.subarray(at, at + step)));
        expect(read).toEqual(replies);
      }),
    );
  });

  test('that claim too much are refused at once', () => {
    expect(() => new ReplySplitter().push(Buffer.from([4, 0, 0, 0]))).toThrow('over the limit');
  });
});

describe('the application level', () => {
  const formatInstance = (each: Instance) => toNode(listInstance(each));
  const parseInstance = (application: string, node: string) => readInstance(fromNode(application, node));
  const instance = {
    application: 'shop',
    host: '::1',
    port: 1,
    revision: 'abc',
    endpoints: [{ protocol: 'tri', port: 2 }],
    metadataService: { protocol: 'dubbo', port: 3, 'ssl-enabled': 'true' },
    parameters: { timestamp: '5' },
  };

  test('reads back the instance that it wrote', () => {
    for (const each of [instance, { ...instance, metadataService: undefined }])
      expect(parseInstance('shop', formatInstance(each))).toEqual(each);
  });

  test.each(['fe80::1%br-0', 'orders_1', 'bücher.example'])('reads an instance on the host %s', (host) => {
    expect(parseInstance('shop', formatInstance({ ...instance, host }))!.host).toBe(host);
  });

  test('reads an instance with any metadata, or refuses it with a reason of ours', () => {
    const keys = ['dubbo.endpoints', 'dubbo.metadata-service.url-params', 'dubbo.metadata.revision', '__proto__'];
    const node = JSON.parse(formatInstance(instance));
    fc.assert(
      fc.property(fc.constantFrom(...keys), fc.oneof(fc.json(), fc.jsonValue()), (name, value) => {
        const metadata = { ...node.payload.metadata, [name]: value };
        let outcome: string;
        try {
          const read = parseInstance('shop', JSON.stringify({ ...node, payload: { metadata } }));
          outcome = read ? `${read.metadataService!.protocol} on ${read.metadataService!.port}` : 'idle';
        } catch (error) {
          outcome = (error as Error).message;
        }
        expect(outcome).toMatch(
          /^(dubbo on [13]|idle|has a malformed revision|is not the JSON of a service instance)$/,
        );
      }),
    );
  });

  test('takes a port from the service, else from its endpoint, else from the instance', () => {
    const services = [{ protocol: 'tri', port: 9 }, { protocol: 'tri', port: -1 }, { protocol: 'dubbo' }];
    expect(services.map((each) => recordOf(instance, { name: 'a.B', ...each }).port)).toEqual([9, 2, 1]);
  });

  test('has a revision that follows the name and the content, but not the order or the start time', () => {
    const [a, b] = [providerRecord(1, { group: 'a' }), providerRecord(1, { group: 'b' })];
    const { revision } = describeApplication('shop', [a, b]);
    expect(describeApplication('shop', [b, providerRecord(1, { timestamp: '7', group: 'a' })]).revision).toBe(revision);
    expect(describeApplication('bank', [a, b]).revision).not.toBe(revision);
    expect(describeApplication('shop', [b, providerRecord(1, { group: 'a', weight: '7' })]).revision).not.toBe(
      revision,
    );
  });

  test('refuses metadata of another shape', () => {
    expect(() => indexServices({ services: { a: { name: 1 } } })).toThrow('it is no MetadataInfo');
    expect(() => indexServices(null)).toThrow('it does not know that revision');
  });
});
