import * as grpc from '@grpc/grpc-js';
import { service } from 'grpc-health-check';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { openSession } from '../../packages/protocol-triple/test/http';
import { bookAsJson, startLibrary } from '../../packages/protocol-triple/test/library';
import { tempFolder } from '../../test-support/apps';
import { createAuthority, serverSsl } from '../../test-support/certificates';
import { Child } from '../../test-support/processes';
import { eventually, onCleanup } from '../../test-support/waiting';

/** Returns the body, then the status and the HTTP version on a line of their own. */
async function curl(...args: string[]): Promise<string> {
  const child = new Child('curl', ['-sS', '--noproxy', '*', '-w', '\n%{http_code} HTTP/%{http_version}', ...args]);
  await child.exit;
  return child.output;
}

const json = (body: string) => ['-H', 'content-type: application/json', '--data-binary', body];

describe.each([
  ['--http1.1', '1.1'],
  ['--http2', '1.1'],
  ['--http2-prior-knowledge', '2'],
])('curl %s', (flag, version) => {
  test('calls tri', async () => {
    const { base } = await startLibrary({ name: 'tri' }, { version: '1.2.0' });
    expect(await curl(flag, ...json('["Ada"]'), `${base}/test.Library/greet`)).toBe(
      `"Hello, Ada"\n200 HTTP/${version}`,
    );
    expect(await curl(flag, ...json('[7]'), `${base}/test.Library/greet`)).toMatch(/"path":\[0\].*\n400/);
    expect(await curl(flag, '-d', '["Ada"]', `${base}/test.Library/greet`)).toMatch(/application\/json.*\n415/);
  });

  test('calls rest, and reads its events', async () => {
    const { base } = await startLibrary({ name: 'rest', contextpath: 'api', payload: 100_000 });
    const text = JSON.stringify(bookAsJson);
    expect(await curl(flag, `${base}/api/books/${bookAsJson.id}`)).toBe(`${text}\n200 HTTP/${version}`);
    expect(await curl(flag, '-X', 'PUT', ...json(text), `${base}/api/books/1`)).toContain(`${text}\n200`);
    expect(await curl(flag, '-X', 'PATCH', `${base}/api/books/1`)).toContain('\n405');
    expect(await curl(flag, '-N', `${base}/api/arrivals?count=2`)).toContain(
      'data: {"id":"1"}\n\ndata: {"id":"2"}\n\nevent: end',
    );
    const folder = tempFolder({ 'big.json': `["${'x'.repeat(5_000_000)}"]` });
    expect(await curl(flag, ...json(`@${folder}/big.json`), `${base}/api/test.Library/greet`)).toMatch(
      /TOO_LARGE.*\n413/,
    );
  });
});

test('curl chooses either version of HTTP under mutual TLS', async () => {
  const ca = await createAuthority();
  const own = await ca.issue();
  const { port } = await startLibrary({ name: 'rest' }, {}, { ssl: serverSsl(await ca.issue(), ca) });
  const request = ['--cacert', ca.cert, `https://127.0.0.1:${port}/books/newest`];
  const identity = ['--cert', own.cert, '--key', own.key];
  expect(await curl(...identity, ...request)).toBe('"Emma"\n200 HTTP/2');
  expect(await curl('--http1.1', ...identity, ...request)).toBe('"Emma"\n200 HTTP/1.1');
  expect(await curl(...request)).toContain('\n000');
});

describe('grpc-js', () => {
  function healthClient(port: number, options = {}): any {
    const Health = grpc.makeClientConstructor(service, 'grpc.health.v1.Health');
    const client = new Health(`127.0.0.1:${port}`, grpc.credentials.createInsecure(), {
      'grpc.enable_http_proxy': 0,
      ...options,
    });
    onCleanup(() => client.close());
    return client;
  }

  test.each([0, 2])('checks the health of the port and of a service, with compression %i', async (algorithm) => {
    const client = healthClient((await startLibrary({ name: 'tri' })).port, {
      'grpc.default_compression_algorithm': algorithm,
    });
    const check = (name: string) =>
      new Promise((resolve) =>
        client.check({ service: name }, (error: any, reply: any) => resolve(error?.code ?? reply.status)),
      );
    expect([await check(''), await check('test.Library'), await check('test.Other')]).toEqual([
      'SERVING',
      'SERVING',
      grpc.status.NOT_FOUND,
    ]);
  });

  test('a watch hears of the stop, and does not hold it up', async () => {
    const { app, port } = await startLibrary({ name: 'tri' }, {}, { application: { shutwait: 600_000 } });
    const statuses: string[] = [];
    const watch = healthClient(port)
      .watch({ service: '' })
      .on('data', ({ status }: any) => statuses.push(status));
    const ended = once(watch, 'end');
    await eventually(() => statuses.length === 1);
    await app.close();
    await ended;
    expect(statuses).toEqual(['SERVING', 'NOT_SERVING']);
  });
});

test.each([true, false])('the kernel shows keepalive=%s on the connections of a port', async (keepalive) => {
  const { port } = await startLibrary({ name: 'tri', keepalive });
  await once(openSession(port), 'remoteSettings');
  // The columns are the local address, the remote one, the state (1: established), the queues and the timer (2: keep-alive).
  const row = new RegExp(`: 0100007F:${port.toString(16).padStart(4, '0')} \\S+ 01 \\S+ (\\d+):`, 'i');
  await eventually(() => expect(row.exec(readFileSync('/proc/net/tcp', 'utf8'))?.[1]).toBe(keepalive ? '02' : '00'));
});
