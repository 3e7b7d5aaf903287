import { once } from 'node:events';
import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import type { CommandRunner } from './command';
import { MAX_REQUEST } from './http';

/** Dubbo's, which scripts wait for. */
export const PROMPT = 'dubbo>';

/** Answers one command a line, in order, until `quit` or the end of the input. */
export async function runTextSession(socket: Socket, runner: CommandRunner): Promise<void> {
  const address = socket.remoteAddress ?? '';
  let farewell = '';
  for await (const line of linesOf(socket)) {
    const [name, ...args] = line.trim().split(/\s+/);
    farewell = reasonToLeave(line, name);
    if (farewell) break;
    const reply = name ? `${(await runner.run(name, args, address)).text.trimEnd()}\n` : '';
    if (!socket.write(reply.replaceAll('\n', '\r\n') + PROMPT)) await once(socket, 'drain');
    // Calls get their turn between the lines of a long script.
    await setImmediate();
  }
  socket.end(farewell).resume();
}

function reasonToLeave(line: string, name: string): string {
  if (line.length > MAX_REQUEST) return `A line may have up to ${MAX_REQUEST} characters.\r\n`;
  // A web page can make a browser speak other protocols here, with lines of the page's choosing further on.
  if (/(?![\t\r])\p{Cc}| HTTP\/\d/u.test(line)) return 'This port takes HTTP/1, or commands as lines of text.\r\n';
  return name === 'quit' || name === 'exit' ? 'BYE!\n' : '';
}

async function* linesOf(socket: Socket): AsyncGenerator<string> {
  let rest = '';
  for await (const text of socket.setEncoding('utf8').iterator({ destroyOnReturn: false })) {
    const lines = (text as string).split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    yield* lines;
    if (rest.length > MAX_REQUEST) break;
  }
  if (rest) yield rest;
}
