import type { ApplicationOptions } from 'beanwire';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { startApp, tempRegistry } from '../../../test-support/apps';
import {
  clientSsl,
  createAuthority,
  serverSsl,
  type Authority,
  type Identity,
} from '../../../test-support/certificates';
import { MIB, startStore, Store, text } from '../../../test-support/memory-suite';
import { Shop, ShopImpl } from '../../../test-support/protocol-suite';
import { eventually, failureOf } from '../../../test-support/waiting';

type Ssl = ApplicationOptions['ssl'];

let ca: Authority;
let stranger: Authority;
let own: Identity;

beforeAll(async () => {
  [ca, stranger] = await Promise.all([createAuthority(), createAuthority('Another CA')]);
  own = await ca.issue();
});

const provide = (name: string, ssl: Ssl, more: ApplicationOptions = {}) =>
  startApp({
    ssl,
    protocol: { name, port: -1, sslEnabled: true },
    services: [{ contract: Shop, ref: new ShopImpl() }],
    ...more,
  });

describe.each(
  [['dubbo'], ['tri'], ['rest'], ['rest', 'json']].map(([name, serialization]) => ({ name, serialization })),
)('TLS over $name, serialization $serialization', ({ name, serialization }) => {
  async function refer(port: number, ssl: Ssl, query = '') {
    const url = `${name}://127.0.0.1:${port}${query}`;
    return (
      await startApp({ ssl, references: [{ contract: Shop, url, serialization, timeout: 20_000, check: false }] })
    ).get(Shop);
  }
  const problemOf = async (...args: Parameters<typeof refer>) =>
    (await failureOf((await refer(...args)).greet('Ada'))).message;

  test('the memory budgets hold, and a new caller gets in while memory is scarce', async () => {
    const { port, seen, open, budget } = await startStore(name, { memoryBudget: 4 * MIB }, {}, { ssl: serverSsl(own) });
    const references = [{ contract: Store, url: `${name}://127.0.0.1:${port}`, serialization, timeout: 20_000 }];
    const connectAnew = async () => (await startApp({ ssl: clientSsl(ca), references })).get(Store);
    const kept = (await connectAnew()).keep(text(2.5 * MIB));
    await eventually(() => seen.started === 1);
    const store = await connectAnew();
    expect(await failureOf(store.put(text(2 * MIB)))).toMatchObject({ code: 'OVERLOADED', outcome: 'not-run' });
    open();
    await kept;
    expect((await store.get(2 * MIB)).length).toBe(2 * MIB);
    await eventually(() => expect(budget.used).toBe(0));
  });

  test('a consumer learns from the registry which providers need it', async () => {
    for (const sslEnabled of [true, false]) {
      const registry = tempRegistry();
      const provider = await provide(name, serverSsl(own), { registry, protocol: { name, port: -1, sslEnabled } });
      expect(provider.services[0].records[0].parameters['ssl-enabled']).toBe(sslEnabled ? 'true' : undefined);
      const consumer = await startApp({
        registry,
        ssl: clientSsl(ca),
        references: [{ contract: Shop, serialization, timeout: 20_000 }],
      });
      expect(await consumer.get(Shop).greet('x'.repeat(200_000))).toHaveLength(200_007);
    }
  });

  test("a provider's wrong CA, name or expiry is named", async () => {
    const problemWith = async (identity: Identity) =>
      problemOf((await provide(name, serverSsl(identity))).port, clientSsl(ca));
    expect(await problemWith(await stranger.issue())).toContain('not signed by a trusted CA');
    expect(await problemWith(await ca.issue({ names: ['example.org'] }))).toContain(
      'wrong name: DNS:example.org, not 127.0.0.1',
    );
    expect(await problemWith(await ca.issue({ expired: true }))).toContain('certificate has expired');
  });

  test('certificates are verified with no settings at all', async () => {
    const { port } = await provide(name, serverSsl(own));
    expect(await problemOf(port, undefined, '?ssl-enabled=true')).toContain('not signed by a trusted CA');
  });

  test("mutual TLS takes a caller's good certificate, and says what is wrong with others", async () => {
    const { port, logs } = await provide(name, serverSsl(own, ca));
    const good = await refer(port, {
      ...clientSsl(ca, await ca.issue({ password: 'sesame' })),
      clientKeyPassword: 'sesame',
    });
    expect(await problemOf(port, clientSsl(ca))).toContain('needs a client certificate');
    expect(await problemOf(port, clientSsl(ca, await stranger.issue()))).toContain('our certificate');
    expect(await problemOf(port, clientSsl(ca, await ca.issue({ expired: true })))).toContain('our certificate');
    await eventually(() =>
      expect(logs.join('\n')).toMatch(/sent no certificate[^]*not signed by a trusted CA[^]*has expired/),
    );
    expect(await good.greet('Ada')).toBe('Hello, Ada');
  });

  test('TLS on one side only is named', async () => {
    const secure = await provide(name, serverSsl(own));
    await problemOf(secure.port, undefined);
    await eventually(() => expect(secure.logs.join()).toContain('it spoke plain text'));
    const plain = await provide(name, undefined, { protocol: { name, port: -1 } });
    expect(await problemOf(plain.port, clientSsl(ca))).toContain('may lack ssl-enabled');
  });

  test('both sides take new files without a restart, and survive a renewal that is half done', async () => {
    const [server, client, renewed] = await Promise.all([ca.issue(), ca.issue(), stranger.issue()]);
    const { port, logs } = await provide(name, serverSsl(server, ca));
    const earlier = await refer(port, clientSsl(ca, client));
    await earlier.greet('Ada');
    const foreign = await stranger.issue();
    const later = await refer(port, clientSsl(stranger, foreign));

    copyFileSync(renewed.cert, server.cert);
    await eventually(() =>
      expect(logs.join()).toMatch(/Keeping the TLS server's earlier certificates.*does not belong/),
    );
    expect(await (await refer(port, clientSsl(ca, client))).greet('Ada')).toBe('Hello, Ada');

    copyFileSync(renewed.key, server.key);
    copyFileSync(client.cert, foreign.cert);
    copyFileSync(client.key, foreign.key);
    expect(await eventually(() => later.greet('Bo'))).toBe('Hello, Bo');
    // JSON opens its connections as it needs them.
    if (!serialization) expect(await earlier.greet('Ada')).toBe('Hello, Ada');
  });

  test('a stop drops a connection that is still in its handshake', async () => {
    const provider = await provide(name, serverSsl(own));
    const socket = connect(provider.port, '127.0.0.1').on('error', () => undefined);
    await (await refer(provider.port, clientSsl(ca))).greet('Ada');
    const closed = once(socket.resume(), 'close');
    await provider.close();
    expect(await closed).toBeDefined();
  });
});

describe('certificate files', () => {
  const startError = async (ssl: Ssl) => (await failureOf(provide('tri', ssl))).message;

  test('a mistake stops the start, and names the attribute and the cause', async () => {
    const locked = await ca.issue({ password: 'sesame' });
    expect(await startError(undefined)).toContain('ssl-enabled needs a certificate');
    expect(await startError({ serverKeyCertChainPath: own.cert })).toContain('server-private-key-path must be too');
    expect(await startError(serverSsl({ ...own, cert: `${own.cert}.gone` }))).toMatch(
      /server-key-cert-chain-path\) does not exist/,
    );
    expect(await startError(serverSsl({ cert: own.key, key: own.cert }))).toContain('holds no certificate');
    expect(await startError(serverSsl(locked))).toContain('no key password is set');
    const wrong = await startError({ ...serverSsl(locked), serverKeyPassword: 'hunter2' });
    expect(wrong).toContain('cannot be opened with the key password');
    expect(wrong).not.toContain('hunter2');
    expect(await startError(serverSsl({ ...own, key: readFileSync(own.key, 'utf8') }))).not.toContain('BEGIN');
  });

  test.each<[string, (text: string) => string | Buffer]>([
    ['a byte-order mark and CRLF', (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`],
    ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['indentation and blank lines', (text) => `Bag Attributes\n${text.replace(/^.*$/gm, '  $& \n')}`],
    ['DER', (text) => (text.includes('CERTIFICATE') ? new X509Certificate(text).raw : text)],
  ])('%s changes nothing, and a certificate alone turns TLS on', async (_, resave) => {
    const identity = await ca.issue();
    for (const file of [identity.cert, identity.key]) writeFileSync(file, resave(readFileSync(file, 'utf8')));
    const { port } = await provide('tri', serverSsl(identity), { protocol: { name: 'tri', port: -1 } });
    const consumer = await startApp({
      ssl: clientSsl(ca),
      references: [{ contract: Shop, url: `tri://127.0.0.1:${port}`, timeout: 20_000 }],
    });
    expect(await consumer.get(Shop).greet('Ada')).toBe('Hello, Ada');
  });
});
