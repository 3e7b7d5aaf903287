import type { Server as HttpServer } from 'node:http';
import { createServer, type Socket } from 'node:net';
import { pollUntil } from '#core';
import type { Network } from '#extensions';
import type { CommandRunner } from './command';
import { createHttpServer, MAX_REQUEST } from './http';
import { PROMPT, runTextSession } from './text-session';

/** It counts for each address, so that one peer cannot crowd out the probes. */
const MAX_CONNECTIONS = 128;
const IDLE_LIMIT = 600_000;
/** How long a connection from an address that is not listed may last. */
const STRANGER_LIMIT = 30_000;
/** A peer that is silent this long is taken for a person, and gets a prompt. */
const PROMPT_DELAY = 500;
const LINGER = 200;

/** One port that takes both HTTP and lines of text, and tells them apart by the first line. */
export class CommandPort {
  private readonly listener = createServer({ allowHalfOpen: true }, (socket) => this.accept(socket));
  private readonly http: HttpServer;
  private readonly sockets = new Map<string, Set<Socket>>();

  constructor(private readonly runner: CommandRunner) {
    this.http = createHttpServer(runner);
  }

  /** Returns the port. Without a host, it listens on every interface. */
  async listen(network: Network, host: string | undefined, port: number): Promise<number> {
    const bound = await network.listen(this.listener, host, port);
    // A later error is one that the service ports report too, such as having no descriptor left for a connection.
    this.listener.on('error', () => undefined);
    return bound;
  }

  async close(): Promise<void> {
    this.listener.close();
    const all = [...this.sockets.values()].flatMap((each) => [...each]);
    await pollUntil(() => all.every((socket) => socket.destroyed || socket.writableLength === 0), LINGER);
    for (const socket of all) socket.destroy();
  }

  private accept(socket: Socket): void {
    const { access } = this.runner;
    const address = socket.remoteAddress ?? '';
    const siblings = this.sockets.get(address) ?? new Set();
    if (siblings.size >= MAX_CONNECTIONS) return void socket.destroy();
    this.sockets.set(address, siblings.add(socket));
    const drop = (): void => void socket.destroy();
    const expiry = access.trusts(address) ? undefined : setTimeout(drop, STRANGER_LIMIT);
    socket.setTimeout(IDLE_LIMIT, drop).on('error', drop);
    socket.on('close', () => {
      clearTimeout(expiry);
      siblings.delete(socket);
      if (siblings.size === 0) this.sockets.delete(address);
    });
    if (access.admits(address)) this.route(socket);
    else socket.end('Foreign Ip Not Permitted, Consider Config It In Whitelist.\r\n').resume();
  }

  private route(socket: Socket): void {
    const chunks: Buffer[] = [];
    let size = 0;
    const prompt = setTimeout(() => size === 0 && socket.write(PROMPT), PROMPT_DELAY).unref();
    const onEnd = (): void => void socket.end(size > 0 ? 'End the command with a line break.\r\n' : '');
    const onData = (chunk: Buffer): void => {
      chunks.push(chunk);
      if ((size += chunk.length) <= MAX_REQUEST && !chunk.includes('\n')) return;
      clearTimeout(prompt);
      const start = Buffer.concat(chunks);
      socket.off('data', onData).off('end', onEnd).pause().unshift(start);
      if (/^\S+ \S+ HTTP\/\d/.test(start.toString('latin1'))) this.http.emit('connection', socket.resume());
      else runTextSession(socket, this.runner).catch(() => socket.destroy());
    };
    socket.on('data', onData).on('end', onEnd);
  }
}
