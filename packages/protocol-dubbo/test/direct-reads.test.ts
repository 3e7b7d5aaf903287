import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { PassThrough } from 'node:stream';
import { startServer } from '../../../test-support/relay';
import { eventually, onCleanup } from '../../../test-support/waiting';
import { readDirectly } from '../src/wire/direct-reads';

function listen(socket: Socket) {
  const heard = { isDirect: false, text: '', events: 0, ended: false };
  socket.on('data', () => heard.events++).on('end', () => (heard.ended = true));
  heard.isDirect = readDirectly(socket, (length, buffer) => void (heard.text += buffer.toString('latin1', 0, length)));
  return heard;
}

// If this fails on a new Node, calls still work but are slower: find the fields that its `onread` option sets.
test('this Node reads accepted and dialled sockets directly, and still pauses and ends them', async () => {
  let accepted: ReturnType<typeof listen> | undefined;
  const server = await startServer((socket) => {
    accepted = listen(socket);
    socket.write('welcome');
  });
  const socket = connect(server.port, '127.0.0.1');
  onCleanup(() => socket.destroy());
  await once(socket, 'connect');
  const dialled = listen(socket);
  socket.pause().write('hello');
  await eventually(() => accepted?.text === 'hello');
  expect(dialled.text).toBe('');
  socket.resume().end();
  await eventually(() => dialled.ended);
  expect([accepted, dialled]).toEqual(
    ['hello', 'welcome'].map((text) => ({ isDirect: true, text, events: 0, ended: true })),
  );
});

test('a stream that is no TCP socket is left as it is', () => {
  expect(listen(new PassThrough() as any).isDirect).toBe(false);
});
