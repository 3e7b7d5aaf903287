// Bare connections to a provider on this machine: Dubbo's frames for dubbo, HTTP/2 for tri, and HTTP/1.1 for rest.
import { once } from 'node:events';
import http2 from 'node:http2';
import net from 'node:net';
import { dubboFrame, httpRequest } from './messages.mjs';

const HOST = '127.0.0.1';
const DUBBO_HEADER_SIZE = 16;
const ignore = () => {};
const firstOf = (emitter, ...events) =>
  new Promise((resolve) => events.forEach((event) => emitter.once(event, resolve)));

/** Any number of peers can send the same request. `options` are those of `dubboFrame`. */
export function encodeRequest(protocol, format, method, list, options) {
  if (protocol === 'dubbo') return { body: dubboFrame(format, method, list, options) };
  const request = httpRequest(format, method, list);
  if (protocol === 'tri') return request;
  const headers = Object.entries({ host: HOST, 'content-length': request.body.length, ...request.headers });
  const head = `POST ${request.path} HTTP/1.1\r\n${headers.map(([name, value]) => `${name}: ${value}\r\n`).join('')}\r\n`;
  return { body: Buffer.concat([Buffer.from(head), request.body]) };
}

/** A peer reads no reply, except that `call` waits for the start of one, or for the end of the connection. */
export function openPeer(protocol, port) {
  const socket = net.connect(port, HOST).on('error', ignore);
  const opened = firstOf(socket, 'connect', 'close');
  const isOpen = () => socket.readyState === 'open';
  if (protocol !== 'tri') {
    socket.pause();
    return {
      opened,
      isOpen,
      send: ({ body }) => socket.write(body),
      sendHalf: ({ body }) => socket.write(body.subarray(0, body.length >> 1)),
      call: ({ body }) => (socket.resume().write(body), firstOf(socket, 'data', 'close')),
      close: () => socket.destroy(),
    };
  }
  const session = http2.connect(`http://${HOST}:${port}`, { createConnection: () => socket }).on('error', ignore);
  const start = ({ path, headers }) =>
    session.request({ ':method': 'POST', ':path': path, ...headers }).on('error', ignore);
  return {
    opened,
    isOpen,
    send: (request) => start(request).end(request.body),
    sendHalf: (request) => start(request).write(request.body.subarray(0, request.body.length >> 1)),
    call: (request) => firstOf(start(request).end(request.body), 'response', 'close'),
    close: () => session.destroy(),
  };
}

/** Runs `work` with the port of a relay to a dubbo provider, and returns the body of the last packed request that passed. */
export async function recordPackedRequest(port, work) {
  let recorded;
  const relay = net.createServer((near) => {
    const far = net.connect(port, HOST).on('error', ignore);
    near.on('error', ignore).pipe(far).pipe(near);
    near.on('data', (frame) => {
      if (frame[DUBBO_HEADER_SIZE] === 0xc1) recorded = frame.subarray(DUBBO_HEADER_SIZE);
    });
  });
  await once(relay.listen(0, HOST), 'listening');
  try {
    await work(relay.address().port);
  } finally {
    relay.close();
  }
  if (!recorded) throw new Error('The consumer sent no packed request.');
  return recorded;
}
