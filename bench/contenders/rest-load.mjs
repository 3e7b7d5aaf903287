// The load for rest and Fastify: HTTP/1.1 written by hand, so that the server is what limits the rate.
import { once } from 'node:events';
import { connect as dial } from 'node:net';

const CONNECTIONS = 64;

async function openConnection(port) {
  const socket = dial({ host: '127.0.0.1', port, noDelay: true }).setEncoding('latin1');
  await once(socket, 'connect');
  let received = '';
  let onBody;
  socket.on('data', (text) => {
    received += text;
    const start = received.indexOf('\r\n\r\n') + 4;
    if (start < 4 || received.length < start + Number(/content-length: (\d+)/i.exec(received)[1])) return;
    if (!received.startsWith('HTTP/1.1 200')) throw new Error(`The server answered ${received}`);
    const body = received.slice(start);
    received = '';
    onBody(body);
  });
  return (path, body, listener) => {
    onBody = listener;
    const head = `POST ${path} HTTP/1.1\r\nhost: 127.0.0.1\r\ncontent-type: application/json\r\ncontent-length: ${body.length}`;
    socket.write(`${head}\r\n\r\n${body}`, 'latin1');
  };
}

export async function connect(port) {
  const free = await Promise.all(Array.from({ length: CONNECTIONS }, () => openConnection(port)));
  const post = (path) => (value) =>
    new Promise((resolve) => {
      const send = free.pop();
      send(path, JSON.stringify(value), (body) => {
        free.push(send);
        resolve(JSON.parse(body));
      });
    });
  return { small: post('/small'), page: post('/page') };
}
