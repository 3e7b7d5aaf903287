import { execFileSync } from 'node:child_process';
import { converse, http, shopService, startWithQos } from '../../packages/observability/test/support';
import { Child } from '../../test-support/processes';
import { failureOf, onCleanup } from '../../test-support/waiting';
import { networkInterfaces } from 'node:os';

// Addresses that are reserved for examples, put on this namespace's loopback to stand for other machines.
const [OWN, LISTED, STRANGER] = ['192.0.2.1', '192.0.2.20', '192.0.2.200'];
const COMMANDS = 'live ready startup metrics ls status online getConfig gracefulShutdown'.split(' ');

beforeAll(() => {
  if (Object.keys(networkInterfaces()).some((name) => name !== 'lo'))
    throw new Error('Run this through `npm run test:interop`, which isolates the network.');
  for (const address of [OWN, LISTED, STRANGER]) {
    execFileSync('ip', ['address', 'add', `${address}/32`, 'dev', 'lo']);
    onCleanup(() => execFileSync('ip', ['address', 'del', `${address}/32`, 'dev', 'lo']));
  }
});

const start = (application) => startWithQos({ application, metrics: {}, services: [shopService()] });

async function allowed({ qos }, localAddress: string) {
  const names: string[] = [];
  for (const name of COMMANDS)
    if ((await http(qos, `/${name}`, { host: OWN, localAddress })).status !== 403) names.push(name);
  return names;
}

test('by default it listens on loopback alone', async () => {
  expect((await failureOf(http((await start({})).qos, '/live', { host: OWN }))).code).toBe('ECONNREFUSED');
});

test('foreign addresses get the probes and metrics, in either form', async () => {
  const app = await start({ qosAcceptForeignIp: true });
  expect(await allowed(app, STRANGER)).toEqual(['live', 'ready', 'startup', 'metrics']);
  expect(await converse(app.qos, 'offline\nready\n', { host: OWN, localAddress: STRANGER })).toMatch(
    /Permission denied.*\r\ndubbo>true/,
  );
  expect((await http(app.qos, '/', { host: OWN, localAddress: STRANGER })).status).toBe(403);
  expect((await app.ask('/getConfig')).status).toBe(200);
});

test('a listed address gets all but the private commands, and others nothing', async () => {
  const app = await start({ qosAcceptForeignIpWhitelist: '192.0.2.16/28, 2001:db8::1' });
  expect(await allowed(app, LISTED)).toEqual(COMMANDS.slice(0, -2));
  expect(await converse(app.qos, 'live\n', { host: OWN, localAddress: STRANGER })).toContain(
    'Foreign Ip Not Permitted',
  );
});

test('listed commands, or a level, open more or less to all', async () => {
  const open = (options) => start({ qosAcceptForeignIp: true, ...options }).then((app) => allowed(app, STRANGER));
  expect(await open({ qosAnonymousAccessPermissionLevel: 'NONE', qosAnonymousAllowCommands: 'ready,ls' })).toEqual([
    'ready',
    'ls',
  ]);
  expect(await open({ qosAnonymousAccessPermissionLevel: 'PRIVATE' })).toEqual(COMMANDS);
});

test('qos-host chooses the interface, and lets nobody in by itself', async () => {
  const app = await start({ qosHost: OWN });
  expect((await failureOf(app.ask('/live'))).code).toBe('ECONNREFUSED');
  expect(await converse(app.qos, 'live\n', { host: OWN })).toContain('Foreign Ip Not Permitted');
  expect(app.logs.join('\n')).toContain('Set qos-accept-foreign-ip');
});

test('curl takes a service offline', async () => {
  const app = await start({});
  const curl = (path: string) => new Child('curl', ['-sf', '--noproxy', '*', `localhost:${app.qos}${path}`]).exit;
  expect([await curl('/ready'), await curl('/offline'), await curl('/ready')]).toEqual([0, 0, 22]);
});
