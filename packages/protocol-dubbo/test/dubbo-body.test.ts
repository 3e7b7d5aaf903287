// Frames written and read with hessian.js or by hand, as a peer that is not beanwire would.
import { contract, method, withOptions } from 'beanwire';
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { z } from 'zod';
import { startApp } from '../../../test-support/apps';
import { Child } from '../../../test-support/processes';
import { startServer } from '../../../test-support/relay';
import { eventually, onCleanup } from '../../../test-support/waiting';

const hessian = require('hessian.js');
const SERVICE = 'org.example.Notes';

function encode(...values: unknown[]): Buffer {
  const encoder = new hessian.EncoderV2();
  for (const value of values) encoder.write(value);
  return Buffer.from(encoder.get());
}

function frame(flags: number, status: number, id: Buffer, body: Buffer): Buffer {
  const header = Buffer.concat([Buffer.of(0xda, 0xbb, flags, status), id, Buffer.alloc(4)]);
  header.writeUInt32BE(body.length, 12);
  return Buffer.concat([header, body]);
}

function onFrames(socket: Socket, listener: (frame: Buffer) => void): void {
  let rest = Buffer.alloc(0);
  socket.on('data', (chunk: Buffer) => {
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= 16 && rest.length >= 16 + rest.readUInt32BE(12)) {
      const length = 16 + rest.readUInt32BE(12);
      listener(rest.subarray(0, length));
      rest = rest.subarray(length);
    }
  });
}

describe('a consumer', () => {
  const Notes = contract(SERVICE, { read: method([], z.string().nullable()) });
  const thrown = { $class: 'java.lang.IllegalStateException', $: { detailMessage: 'closed' } };
  const attached = { dubbo: '2.0.2', trace: 't1' };

  async function callAnswered(body: Buffer, status = 20, serialization = 2) {
    const { port } = await startServer((socket) =>
      onFrames(socket, (request) => {
        const id = request.subarray(4, 12);
        socket.write(request[2] & 0x20 ? frame(0x22, 20, id, encode(null)) : frame(serialization, status, id, body));
      }),
    );
    const notes = await (await startApp({})).refer(Notes, { url: `dubbo://127.0.0.1:${port}`, timeout: 20_000 });
    let attachments: unknown;
    const outcome = await withOptions(notes, { onReplyAttachments: (given) => (attachments = given) })
      .read()
      .catch((error) => error);
    return { outcome, attachments };
  }

  const failed = { code: 'REMOTE_ERROR', cause: { className: thrown.$class, message: 'closed' } };
  test.each([
    [0, [thrown], { outcome: failed, attachments: undefined }],
    [1, ['text'], { outcome: 'text', attachments: undefined }],
    [2, [], { outcome: null, attachments: undefined }],
    [3, [thrown, attached], { outcome: failed, attachments: { trace: 't1' } }],
    [4, ['text', attached], { outcome: 'text', attachments: { trace: 't1' } }],
    [5, [attached], { outcome: null, attachments: { trace: 't1' } }],
  ])('reads a reply of kind %d', async (kind, content, expected) => {
    expect(await callAnswered(encode(kind, ...content))).toMatchObject(expected);
  });

  test.each([
    ['an unknown kind', encode(6), 2, 'kind is unknown'],
    ['a truncated value', encode(1, 'text').subarray(0, 3), 2, 'cannot be read'],
    ['a serialization that we lack', Buffer.of(1), 23, 'prefer-serialization="hessian2"'],
  ])('refuses a reply with %s', async (_what, body, serialization, text) => {
    const { outcome } = await callAnswered(body, 20, serialization);
    expect(outcome).toMatchObject({ code: 'SERIALIZATION', outcome: 'ran', message: expect.stringContaining(text) });
  });

  test('does not take the refusal of a call further down for its own', async () => {
    const note = JSON.stringify({ code: 'INVALID_ARGUMENT', ran: false, of: 'org.example.Other.read' });
    const { outcome } = await callAnswered(encode(3, thrown, { 'beanwire.refusal': note }));
    expect(outcome).toMatchObject({ code: 'REMOTE_ERROR', outcome: 'ran' });
  });

  test('does not take a reply that Java could not send for a call that did not run', async () => {
    const { outcome } = await callAnswered(encode('Failed to send response: Service not found'), 50);
    expect(outcome).toMatchObject({ code: 'SERIALIZATION', outcome: 'ran' });
  });
});

describe('a provider with 256 MB of heap', () => {
  const PROVIDER = `
    const { bootstrap, contract, java, method } = require('beanwire');
    const Tree = java.object('org.example.Tree', { get children() { return java.list(Tree); } });
    const Notes = contract('${SERVICE}', {
      any: method([java.any()], java.string()),
      echo: method([java.any()], java.any()),
      tree: method([Tree], java.string()),
      grid: method([java.list(java.list(java.int()))], java.string()),
    });
    const ref = { any: () => 'ok', echo: (value) => value, tree: () => 'ok', grid: () => 'ok' };
    bootstrap({ registry: { address: 'N/A' }, protocol: { port: -1 }, services: [{ contract: Notes, ref }] });`;
  const DESCRIPTORS: Record<string, string> = {
    tree: 'Lorg/example/Tree;',
    grid: 'Ljava/util/List;',
    $invoke: 'Ljava/lang/String;[Ljava/lang/String;[Ljava/lang/Object;',
  };
  const replies: Buffer[] = [];
  let socket: Socket;

  beforeAll(async () => {
    const child = new Child(process.execPath, ['--max-old-space-size=256', '-e', PROVIDER]);
    const [, port] = await child.waitFor(/127\.0\.0\.1:(\d+)/);
    socket = connect(Number(port), '127.0.0.1');
    onCleanup(() => socket.destroy());
    onFrames(socket, (reply) => replies.push(reply));
    await once(socket, 'connect');
  });

  function request(name: string, argument: Buffer, protocol = '2.0.2'): Buffer {
    const head = encode(protocol, SERVICE, '0.0.0', name, DESCRIPTORS[name] ?? 'Ljava/lang/Object;');
    return Buffer.concat([head, argument, encode({ path: SERVICE })]);
  }

  async function send(body: Buffer, flags = 0xc2) {
    const id = Buffer.from('8123456789abcdef', 'hex');
    socket.write(frame(flags, 0, id, body));
    await eventually(() => replies.length > 0);
    const reply = replies.pop()!;
    expect(reply.subarray(4, 12)).toEqual(id);
    return { status: reply[3], body: reply.subarray(16) };
  }

  const bytes = (text: string) => Buffer.from(text, 'latin1');
  const expectServing = async () =>
    expect(await send(request('any', encode(1)))).toEqual({ status: 20, body: encode(4, 'ok', { dubbo: '2.0.2' }) });

  test('answers Dubbo before 2.6.3 with no attachments', async () => {
    expect(await send(request('any', encode(1), '2.5.3'))).toEqual({ status: 20, body: encode(1, 'ok') });
    expect(await send(request('echo', encode(null), '2.6.2'))).toEqual({ status: 20, body: encode(2) });
  });

  test('refuses a request that is cut off anywhere', async () => {
    const whole = request('any', encode({ a: ['text', 1.5] }));
    for (let length = 0; length < whole.length; length++)
      expect((await send(whole.subarray(0, length))).status).toBe(40);
    await expectServing();
  });

  // Each list holds the one before it twice.
  const doubling = Array.from({ length: 40 }, (_, index) => `\x7a${`Q${String.fromCharCode(0x91 + index)}`.repeat(2)}`);
  test.each([
    ['a list that claims two billion items', 'any', bytes('XI\x7f\xff\xff\xff')],
    ['a class that claims two billion fields', 'any', bytes('C\x01aI\x7f\xff\xff\xff')],
    ['a million nested lists', 'any', Buffer.alloc(1e6, 'W')],
    ['half a million nested trees', 'tree', bytes('H\x08childrenW'.repeat(5e5))],
    ['eight million empty lists', 'any', Buffer.concat([bytes('W'), Buffer.alloc(8e6, 0x78), bytes('Z')])],
    ['references that double forty times', 'echo', bytes(`W\x78${doubling.join('')}Z`)],
    ['a reference to nothing', 'any', bytes('Q\x95')],
    ['a list that holds itself in place of a number', 'grid', bytes('\x79Q\x90')],
    ['a body over the payload limit', 'any', Buffer.alloc(9e6, 'N')],
  ])('refuses %s, and goes on serving', async (_what, name, argument) => {
    const { status, body } = await send(request(name, argument));
    const isRefused = status === 40 || body.includes('java.lang.IllegalArgumentException');
    expect([isRefused, body.toString('latin1', 0, 200)]).toEqual([true, expect.any(String)]);
    await expectServing();
  });

  test('refuses a generic argument that holds itself, and goes on serving', async () => {
    const { body } = await send(request('$invoke', Buffer.concat([encode('grid', null), bytes('\x79Q\x90')])));
    expect(body.toString('latin1')).toContain('args[0]');
    await expectServing();
  });

  test('tells a caller in another serialization what to set', async () => {
    const { status, body } = await send(Buffer.of(1, 2, 3), 0xc0 | 23);
    expect([status, hessian.decode(body, '2.0')]).toEqual([
      40,
      expect.stringContaining('prefer-serialization="hessian2"'),
    ]);
  });
});
