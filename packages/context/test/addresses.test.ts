import type { ApplicationOptions } from 'beanwire';
import dgram from 'node:dgram';
import { EventEmitter } from 'node:events';
import os from 'node:os';
import { failureOf } from '../../../test-support/waiting';
import { Rig } from '../../cluster/test/rig';

const HOST = { lo: '127.0.0.1', docker0: '172.17.0.1', eth0: '192.0.2.10', eth1: '198.51.100.10' };
const REMOTE = { address: 'rig://registry.example:2181' };

/** The interfaces and the routing table are mocks, and the registry is in memory. `route` is the source address for it. */
function mockNetwork(interfaces: Record<string, string>, route?: string) {
  const table = Object.entries(interfaces).map(([name, address]) => [name, [{ address, internal: name === 'lo' }]]);
  jest.spyOn(os, 'networkInterfaces').mockReturnValue(Object.fromEntries(table));
  // It has no `send`, so a look-up that sent a packet would fail.
  const socket = Object.assign(new EventEmitter(), {
    connect: jest.fn(() => void socket.emit(route ? 'connect' : 'error', new Error('no route'))),
    address: () => ({ address: route }),
    close: jest.fn(),
  });
  jest.spyOn(dgram, 'createSocket').mockReturnValue(socket as any);
  return socket;
}

/** The protocol only notes where it was told to listen, so nothing is bound beyond loopback. */
async function place(options: ApplicationOptions) {
  let bound = '';
  const listen = async ({ host, port }: { host: string; port: number }) => {
    bound = `${host}:${port}`;
    return { port, add() {}, remove() {}, async close() {} };
  };
  const dubbo: any = () => ({ defaultPort: 20880, listen, async close() {} });
  const all = { registry: REMOTE, protocol: {}, ...options, extensions: { protocols: { dubbo } } };
  const { record, app } = await new Rig().provider('a', {}, all);
  return { bound, advertised: `${record.host}:${record.port}`, logs: app.logs.join('\n') };
}

afterEach(() => jest.restoreAllMocks());

test('with a registry on this host, a provider stays on loopback', async () => {
  mockNetwork(HOST);
  const placed = await place({ registry: { address: 'rig://localhost:2181?backup=127.0.0.1:2182' } });
  expect(placed).toMatchObject({ bound: '127.0.0.1:20880', advertised: '127.0.0.1:20880' });
});

test('the interface that reaches the registry is advertised and logged', async () => {
  const socket = mockNetwork(HOST, HOST.eth1);
  const placed = await place({});
  expect(placed).toMatchObject({ bound: '0.0.0.0:20880', advertised: '198.51.100.10:20880' });
  expect(placed.logs).toContain('Advertising 198.51.100.10 on eth1: it reaches the registry at registry.example');
  expect(socket.close).toHaveBeenCalledTimes(1);
});

test.each([
  ['there is no route', HOST, undefined, HOST.eth0],
  ['the route leads over a Docker bridge', HOST, HOST.docker0, HOST.eth0],
  ['an interface is link-local', { eth0: '169.254.0.9', eth1: HOST.eth1 }, undefined, HOST.eth1],
  ['there is only a bridge', { lo: HOST.lo, docker0: HOST.docker0 }, undefined, HOST.docker0],
  ['there is only loopback', { lo: HOST.lo }, undefined, HOST.lo],
])('when %s', async (_title, interfaces, route, expected) => {
  mockNetwork(interfaces, route);
  const { advertised, logs } = await place({});
  expect(advertised).toBe(`${expected}:20880`);
  expect(logs).toContain(`Advertising ${expected}`);
});

test('a host with only IPv6 listens on it', async () => {
  mockNetwork({ lo: '::1', eth0: '2001:db8::10' });
  expect(await place({})).toMatchObject({ bound: ':::20880', advertised: '2001:db8::10:20880' });
});

test.each([
  ['198.51.100.0/24', HOST.eth1],
  ['198.51.*.*', HOST.eth1],
  ['10.0.0.0/8, eth1', HOST.eth1],
  ['docker*', HOST.docker0],
])('preferredNetwork %s beats the route', async (preferredNetwork, expected) => {
  mockNetwork(HOST, HOST.eth0);
  expect((await place({ application: { preferredNetwork } })).advertised).toBe(`${expected}:20880`);
});

test.each([
  ['10.0.0.0/8', /no interface matches "10.0.0.0\/8".*eth0 192.0.2.10/],
  ['10.0.0/99', /is not a subnet/],
])('preferredNetwork %s stops the start', async (preferredNetwork, message) => {
  mockNetwork(HOST);
  expect((await failureOf(place({ application: { preferredNetwork } }))).message).toMatch(message);
});

test.each([
  [
    { env: { DUBBO_IP_TO_REGISTRY: '203.0.113.5', DUBBO_PORT_TO_REGISTRY: '31000' } },
    '0.0.0.0:20880',
    '203.0.113.5:31000',
  ],
  [{ env: { DUBBO_IP_TO_BIND: HOST.eth1, DUBBO_PORT_TO_BIND: '20990' } }, '198.51.100.10:20990', '198.51.100.10:20990'],
  [{ protocol: { host: HOST.eth1 } }, '198.51.100.10:20880', '198.51.100.10:20880'],
  [{ protocol: { host: '0.0.0.0' }, registry: { address: 'N/A' } }, '0.0.0.0:20880', '192.0.2.10:20880'],
])('%j binds %s and advertises %s', async (options, bound, advertised) => {
  mockNetwork(HOST, HOST.eth0);
  expect(await place(options)).toMatchObject({ bound, advertised });
});
