import { once } from 'node:events';
import { connect as connectHttp2, createServer } from 'node:http2';
import { connect, type AddressInfo, type Socket } from 'node:net';
import { startApp } from '../../../test-support/apps';
import { clientSsl, createAuthority, serverSsl } from '../../../test-support/certificates';
import { startServer } from '../../../test-support/relay';
import { deferred, eventually, onCleanup } from '../../../test-support/waiting';
import { CONNECTION_WINDOW } from '../src/wire/limits';
import { SessionSocket } from '../src/wire/session-socket';
import { collect, plateauOf, startFeed, streamOf } from './feed';
import { send } from './http';
import { Library, startLibrary } from './library';

// Each test has more under way in both directions than the kernel buffers.
const TEXT = 'x'.repeat(200_000);
const WIDE_OPEN = { maxSessionMemory: 1000, settings: { initialWindowSize: 2 ** 20 } };

async function expectEchoes(echo: () => Promise<unknown>) {
  const replies = await Promise.all(Array.from({ length: 150 }, echo));
  expect(replies.every((reply) => reply === TEXT)).toBe(true);
}

async function refer(url: string, more = {}) {
  return (await startApp({ references: [{ contract: Library, url, timeout: 20_000 }], ...more })).get(Library);
}

test.each(['tri', 'rest'])('many large calls at once are answered over %s, with and without TLS', async (name) => {
  const authority = await createAuthority();
  for (const ssl of [undefined, { ...serverSsl(await authority.issue()), ...clientSsl(authority) }]) {
    const { port } = await startLibrary({ name }, {}, { ssl });
    const library = await refer(`${name}://127.0.0.1:${port}`, { ssl });
    await expectEchoes(() => library.echo(TEXT));
  }
});

test('many two-way streams of large items all finish', async () => {
  const { feed } = await startFeed('tri');
  const streams = Array.from({ length: 20 }, () => collect(feed.shout(streamOf(...Array(10).fill(TEXT)))));
  expect((await Promise.all(streams)).flat()).toHaveLength(200);
});

test("a provider keeps reading for a caller that uses Node's HTTP/2 as it comes", async () => {
  const { base } = await startLibrary({ name: 'tri' });
  const session = connectHttp2(base, WIDE_OPEN);
  onCleanup(() => session.destroy());
  await once(session, 'remoteSettings');
  session.setLocalWindowSize(CONNECTION_WINDOW);
  await expectEchoes(async () => (await send(session, '/test.Library/echo', { body: [TEXT] })).json);
});

test("a consumer keeps reading for a provider that uses Node's HTTP/2 as it comes", async () => {
  const server = createServer(WIDE_OPEN).listen(0, '127.0.0.1');
  onCleanup(() => server.close());
  server.on('session', (session) => session.setLocalWindowSize(CONNECTION_WINDOW));
  // The wrapper of a request with one argument reads as that of a reply.
  server.on('stream', (stream) => {
    stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': 0 })).pipe(stream);
  });
  await once(server, 'listening');
  const library = await refer(`tri://127.0.0.1:${(server.address() as AddressInfo).port}`);
  await expectEchoes(() => library.echo(TEXT));
});

describe("a session's socket", () => {
  async function startPair() {
    const accepted = deferred<Socket>();
    const { port } = await startServer(accepted.resolve);
    const ours = new SessionSocket(connect(port, '127.0.0.1').on('error', () => undefined));
    onCleanup(() => ours.destroy());
    return { ours, theirs: await accepted.promise };
  }

  test('holds writes back for a peer that does not read, and up to a limit lets them pass once it sends', async () => {
    const { ours, theirs } = await startPair();
    let megabytes = 0;
    const writeMore = () => ++megabytes < 100 && !ours.destroyed && ours.write(Buffer.alloc(2 ** 20), writeMore);
    writeMore();
    const buffered = await plateauOf(() => megabytes);
    expect(buffered).toBeLessThan(20);
    theirs.write('input');
    await eventually(() => megabytes > buffered + 20);
    expect(await plateauOf(() => megabytes)).toBeLessThan(60);
    theirs.resume();
    await eventually(() => megabytes === 100);
  });

  test('closes with its socket, even if its input is never read', async () => {
    const { ours, theirs } = await startPair();
    theirs.end('input');
    await once(ours, 'close');
    expect(ours.destroyed).toBe(true);
  });
});
