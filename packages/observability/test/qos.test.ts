import { ConfigError, contract, method } from 'beanwire';
import fc from 'fast-check';
import { once } from 'node:events';
import { connect } from 'node:net';
import { z } from 'zod';
import { freePort, startApp, tempRegistry } from '../../../test-support/apps';
import { startNode } from '../../../test-support/processes';
import { startServer } from '../../../test-support/relay';
import { eventually, failureOf } from '../../../test-support/waiting';
import { matchesPattern } from '../src/qos/service-pattern';
import { converse, http, portIn, Shop, shopAt, shopService, startWithQos } from './support';

const Till = contract('org.example.Till', { open: method([], z.void()) });
const till = { contract: Till, ref: { open() {} } };

describe('the port', () => {
  test('is closed unless asked for', async () => {
    const qosPort = await freePort();
    await startApp({ application: { qosPort } });
    expect((await failureOf(http(qosPort, '/live'))).code).toBe('ECONNREFUSED');
  });

  test('is on loopback, and closes with the application, whoever is connected', async () => {
    const qosPort = await freePort();
    const app = await startWithQos({ application: { qosPort } });
    expect(app.logs).toContain(`info: QoS at http://127.0.0.1:${qosPort}/`);
    const idle = connect(qosPort, '127.0.0.1');
    expect(String(await once(idle, 'data'))).toBe('dubbo>');
    await Promise.all([app.close(), once(idle, 'close')]);
    expect((await failureOf(http(qosPort, '/live'))).code).toBe('ECONNREFUSED');
  });

  test('fails the start if it is taken, unless qos-check is false', async () => {
    const { port: qosPort } = await startServer(() => undefined);
    const error = await failureOf(startWithQos({ application: { qosPort } }));
    expect(error).toBeInstanceOf(ConfigError);
    expect(error.message).toContain(`QoS cannot listen on 127.0.0.1:${qosPort}: the port is in use`);
    const app = await startApp({ application: { qosEnable: true, qosPort, qosCheck: false } });
    expect(app.logs).toEqual([expect.stringMatching(/^warn: .*the port is in use/)]);
  });

  test('refuses a whitelist entry that is no address', async () => {
    const error = await failureOf(startWithQos({ application: { qosAcceptForeignIpWhitelist: '10.0.0.0/99' } }));
    expect(error.message).toContain('"10.0.0.0/99" in the QoS whitelist');
  });

  test('answers bad input, and serves on', async () => {
    const app = await startWithQos();
    expect(await app.ask('/redy')).toMatchObject({
      status: 404,
      text: expect.stringContaining('Did you mean "ready"?'),
    });
    expect((await app.ask('/%zz')).status).toBe(400);
    expect((await app.ask('/constructor')).status).toBe(404);
    expect((await app.ask('/ls', { method: 'DELETE' })).status).toBe(405);
    expect((await app.ask('/ls', { method: 'POST', body: 'x'.repeat(20_000) })).status).toBe(413);
    expect(await converse(app.qos, 'x'.repeat(20_000))).toContain('A line may have up to 16384 characters');
    expect(await converse(app.qos, 'live')).toContain('line break');
    await fc.assert(
      fc.asyncProperty(fc.uint8Array(), fc.constantFrom('', '\n', 'GET / HTTP/1.1\r\n'), async (bytes, first) => {
        await converse(app.qos, Buffer.concat([Buffer.from(first), bytes]));
      }),
      { numRuns: 40 },
    );
    expect((await app.ask('/live')).text).toBe('true');
  });

  test('runs one request for each connection', async () => {
    const app = await startWithQos({ services: [shopService()] });
    const answer = await converse(
      app.qos,
      ['live', 'offline'].map((name) => `GET /${name} HTTP/1.1\r\nHost: localhost\r\n\r\n`).join(''),
    );
    expect(answer).toMatch(/^(dubbo>)?HTTP\/1.1 200[^]*true$/);
    expect(app.services[0].online).toBe(true);
  });

  test('limits the connections from one address', async () => {
    const app = await startWithQos();
    const sockets = Array.from({ length: 130 }, () =>
      connect(app.qos, '127.0.0.1')
        .on('error', () => undefined)
        .resume(),
    );
    await eventually(() => sockets.filter((socket) => socket.destroyed).length === 2);
    sockets.forEach((socket) => socket.destroy());
    await eventually(async () => (await app.ask('/live')).status === 200);
  });
});

describe('commands', () => {
  test('run as lines of text, in order, until quit', async () => {
    const app = await startWithQos();
    const { version } = require('../../../package.json');
    const answer = await converse(app.qos, '\ufeff live \r\n\nversion\nquit\nready\n');
    expect(answer.replace(/^dubbo>/, '')).toBe(`true\r\ndubbo>dubbo>beanwire version "${version}"\r\ndubbo>BYE!\n`);
  });

  test('help lists every command, and each answers in both forms', async () => {
    const app = await startWithQos({ metrics: {}, services: [shopService()] });
    const help = (await app.ask('/help')).text;
    for (const name of 'help ls ps live ready startup version metrics getConfig status offline online gracefulShutdown'.split(
      ' ',
    )) {
      expect(help).toContain(`| ${name} `);
      expect([name, (await app.ask(`/${name}`)).status]).toEqual([name, 200]);
      expect(await converse(app.qos, `${name}\n`)).not.toMatch(/no such command|failed: /);
    }
    expect((await app.ask('/help/ps')).text).not.toContain('offline');
  });

  test('ls and ps show services, references, ports and connections', async () => {
    const app = await startWithQos({
      registry: tempRegistry(),
      services: [shopService({ group: 'eu', version: '2' })],
    });
    await app.refer(Shop, { group: 'eu', version: '2', scope: 'remote' });
    const { text } = await app.ask('/ls');
    expect(text).toMatch(
      /As Provider side:[^]*eu\/org.example.Shop:2 +\| local\(Y\)[^]*As Consumer side:[^]*Shop:2 +\| 1 /,
    );
    expect((await app.ask('/ps')).text).toBe(String(app.port));
    expect((await app.ask('/ps?-l')).text).toBe(`dubbo://127.0.0.1:${app.port}`);
    expect(await converse(app.qos, `ps -l ${app.port}\n`)).toMatch(
      new RegExp(`127.0.0.1:\\d+ -> 127.0.0.1:${app.port}`),
    );
    expect((await app.ask('/ps/1')).text).toBe('No such port 1');
  });

  test('offline and online move services out of the registry and back', async () => {
    const registry = tempRegistry();
    const app = await startWithQos({ registry, services: [shopService({ group: 'eu' }), till] });
    const consumer = await startApp({ registry });
    const remote = await consumer.refer(Shop, { group: 'eu' });

    expect((await app.ask('/offline/eu/org.example.Shop')).text).toBe('OK');
    await eventually(() => consumer.references[0].providers.length === 0);
    expect(app.services.map(({ online }) => online)).toEqual([false, true]);
    expect((await app.ask('/ready')).status).toBe(200);
    await app.ask('/offline', { method: 'POST', body: 'service=.*Till' });
    expect(await app.ask('/ready')).toMatchObject({ status: 503, text: 'false' });
    expect((await app.ask('/live')).status).toBe(200);
    expect((await app.ask('/online?service=org.example.Other')).text).toBe('service not found');

    expect(await converse(app.qos, 'online\n')).toContain('OK');
    expect((await app.ask('/ready')).status).toBe(200);
    expect(await eventually(() => remote.buy('pear'))).toBe('one pear');
  });

  test('offline and online take several services, and change none if one is unknown', async () => {
    const services = [shopService({ group: 'eu' }), shopService({ group: 'us' }), till];
    const app = await startWithQos({ registry: tempRegistry(), services });
    const states = () => app.services.map(({ online }) => online);

    expect(await converse(app.qos, 'offline eu/org.example.Shop *Till\n')).toContain('OK');
    expect(states()).toEqual([false, true, false]);
    expect(await app.ask('/online/*Till?service=a.Gone')).toMatchObject({
      status: 404,
      text: 'service not found: a.Gone. Nothing was changed.',
    });
    expect(states()).toEqual([false, true, false]);
    expect((await app.ask('/online?service=*Till&reason=deploy&service=eu/*')).text).toBe('OK');
    expect(states()).toEqual([true, true, true]);
  });

  test.each([[[]], [[shopService({ register: false })]]])(
    'with nothing registered, ready follows offline too',
    async (services) => {
      const app = await startWithQos({ services });
      expect((await app.ask('/ready')).status).toBe(200);
      await app.ask('/offline');
      expect((await app.ask('/ready')).status).toBe(503);
    },
  );

  test('a service whose export is delayed keeps the application from being ready', async () => {
    const app = await startWithQos({ services: [shopService({ delay: 600_000 })] });
    expect([(await app.ask('/startup')).status, (await app.ask('/ready')).status]).toEqual([200, 503]);
  });

  test('gracefulShutdown also turns away callers that use no registry, until online', async () => {
    const app = await startWithQos({ services: [shopService()] });
    const consumer = await startApp({});
    await consumer.refer(Shop, { url: `dubbo://127.0.0.1:${app.port}` });
    expect((await app.ask('/gracefulShutdown')).text).toBe('OK');
    await eventually(() => !consumer.references[0].providers[0].available);
    expect([(await app.ask('/ready')).status, app.state]).toEqual([503, 'running']);
    await app.ask('/online');
    await eventually(() => consumer.references[0].providers[0].available);
  });

  test('shutdown answers, then closes the application', async () => {
    const app = await startWithQos({ services: [shopService()] });
    expect((await app.ask('/shutdown')).text).toBe('OK');
    await eventually(() => app.state === 'stopped');
  });

  test('getConfig gives each value with its source, and no command prints a secret', async () => {
    const app = await startWithQos({
      registry: { ...tempRegistry(), password: 'hunter2' },
      services: [shopService({ timeout: 700, token: 'hunter3' })],
      env: { 'dubbo.service.org.example.Shop.timeout': '900' },
    });
    await app.refer(Shop, { scope: 'remote' });
    const [service, ...others] = JSON.parse((await app.ask('/getConfig?kind=ServiceConfig&name=Shop')).text);
    const timeout = service.values.find(({ name }) => name === 'timeout');
    expect(others).toEqual([]);
    expect(timeout).toMatchObject({ value: 900, source: 'environment' });
    expect(timeout.overridden[0]).toMatchObject({ value: 700, source: 'code' });
    const all = await converse(app.qos, 'getConfig\nls\nstatus\nps -l\n');
    expect(all).toMatch(/timeout = 900 +\(environment variable .*\r\n +overrides 700/);
    expect(all + (await app.ask('/getConfig')).text).not.toContain('hunter');
  });

  test('a pattern means what the same regular expression does', () => {
    const name = fc.string({ unit: fc.constantFrom('a', 'b', '.'), maxLength: 6 });
    const pattern = fc
      .array(fc.constantFrom('a', 'b', '\\.', '.*', '|'), { maxLength: 6 })
      .map((parts) => parts.join(''));
    fc.assert(
      fc.property(pattern, name, (text, key) => matchesPattern(text, key) === new RegExp(`^(?:${text})$`).test(key)),
    );
  });
});

describe('a web page', () => {
  test.each([
    { origin: 'https://example.org' },
    { referer: 'https://example.org/' },
    { 'sec-fetch-site': 'same-origin' },
    { 'user-agent': 'Mozilla/5.0' },
    { host: 'example.org:22222' },
  ])('cannot change state: %j', async (headers) => {
    const app = await startWithQos({ services: [shopService()] });
    for (const name of ['offline', 'online', 'gracefulShutdown', 'shutdown'])
      for (const method of ['GET', 'POST']) expect((await app.ask(`/${name}`, { method, headers })).status).toBe(403);
    expect((await app.ask('/ready', { headers })).status).toBe(200);
  });

  test('cannot read the configuration under a name of its own', async () => {
    const app = await startWithQos();
    expect((await app.ask('/getConfig', { headers: { host: 'example.org' } })).status).toBe(403);
    expect((await app.ask('/getConfig', { headers: { host: 'localhost:8080' } })).status).toBe(200);
  });

  test.each([
    'POST /x HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n\noffline\n',
    'POST /a b HTTP/1.1\r\n\r\noffline\n',
    '\x16\x03\x01\noffline\n',
  ])('cannot pass a command inside another protocol: %j', async (bytes) => {
    const app = await startWithQos({ services: [shopService()] });
    await converse(app.qos, bytes);
    expect((await app.ask('/ready')).status).toBe(200);
  });

  test("is not mistaken for Node's fetch", async () => {
    const app = await startWithQos({ services: [shopService()] });
    expect(await (await fetch(`http://127.0.0.1:${app.qos}/offline`)).text()).toBe('OK');
  });
});

test("a real process's probes tell the truth from its start to its end", async () => {
  const env = {
    DUBBO_APPLICATION_QOS_ENABLE: 'true',
    DUBBO_APPLICATION_QOS_PORT: '-1',
    DUBBO_APPLICATION_SHUTWAIT: '40000',
  };
  const child = startNode(`${__dirname}/fixtures/shop.cjs`, [], { env });
  await child.waitFor(/initialising/);
  const qos = portIn(child.output);
  const probes = () =>
    Promise.all(['live', 'startup', 'ready'].map(async (name) => (await http(qos, `/${name}`)).status));
  expect(await probes()).toEqual([200, 503, 503]);
  expect((await http(qos, '/offline')).text).toBe('offline failed: the application is starting.');

  child.process.stdin!.write('\n');
  const [, port] = await child.waitFor(/dubbo:\/\/127.0.0.1:(\d+)/);
  await eventually(async () => expect(await probes()).toEqual([200, 200, 200]));

  const purchase = (await shopAt(Number(port))).buy('pear');
  await child.waitFor(/buying/);
  child.process.kill('SIGTERM');
  await eventually(async () => expect(await probes()).toEqual([200, 200, 503]));
  child.process.stdin!.write('\n');
  expect(await purchase).toBe('one pear');
  expect(await child.exit).toBe(0);
});
