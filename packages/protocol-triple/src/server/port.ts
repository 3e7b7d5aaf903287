import {
  createServer as createHttpServer,
  type IncomingMessage,
  type Server as HttpServer,
  type ServerResponse,
} from 'node:http';
import {
  createServer as createHttp2Server,
  Http2ServerRequest,
  Http2ServerResponse,
  type Http2Server,
  type IncomingHttpHeaders,
  type ServerHttp2Stream,
} from 'node:http2';
import { createServer, type Server as NetServer, type Socket } from 'node:net';
import type { Options } from '#config';
import { pollUntil, throttledWarnings } from '#core';
import type { Runtime } from '#extensions';
import { createServerTls, servesTls, type ServerTls } from '#tls';
import { SessionSocket } from '../wire/session-socket';
import type { Formats } from '../codec/formats';
import { Dispatcher } from './dispatcher';
import { limitsOf, MAX_HEADER_COUNT, SESSION_MEGABYTES, type Limits } from '../wire/limits';
import { Peer } from './peer';
import type { CallHost } from './served-call';

/** At a stop, how long callers that cannot be turned away safely are still served. */
const LINGER = 1000;
/** No HTTP/1.1 request starts like HTTP/2's preface. */
const PREFACE = 'PRI';

/** One listening port. It speaks HTTP/1.1 and HTTP/2, in plain text or under TLS, for tri, rest or both. */
export class Port implements CallHost {
  readonly limits: Limits;
  readonly warn: (message: string) => void;
  readonly dispatcher: Dispatcher;
  readonly peers = new Map<Socket, Peer>();
  readonly tls: ServerTls | undefined;
  number = 0;
  running = 0;
  closing = false;
  private accepting = true;
  private readonly listener: NetServer;
  private readonly http1: HttpServer;
  private readonly http2: Http2Server;
  private idleTimer: NodeJS.Timeout | undefined;
  private closed: Promise<void> | undefined;

  constructor(
    private readonly runtime: Runtime,
    readonly options: Options<'protocol'>,
    formats: Formats,
  ) {
    const { maxHeaderSize, settings } = (this.limits = limitsOf(options));
    this.warn = throttledWarnings(runtime.logger);
    this.dispatcher = new Dispatcher(this, runtime, formats);
    this.tls = servesTls(runtime.config, options)
      ? createServerTls(runtime, (socket) => this.accept(socket), ['h2', 'http/1.1'])
      : undefined;
    this.listener = createServer({ noDelay: true, keepAlive: options.keepalive }, (socket) =>
      this.tls ? this.tls.accept(socket) : this.accept(socket),
    );
    if (options.accepts) this.listener.maxConnections = options.accepts;
    this.listener.on('drop', (peer) =>
      this.warn(`Refused a connection from ${peer?.remoteAddress}: "accepts" allows ${options.accepts}.`),
    );
    // Neither listens, and their own timeouts are off: Peer has one idle limit for both.
    this.http1 = createHttpServer({ maxHeaderSize, keepAliveTimeout: 0 }, (request, response) => {
      const peer = this.peers.get(request.socket);
      if (!peer) return;
      if (!response.socket) peer.holdQueued(response);
      this.dispatcher.onRequest(peer, request, response);
    });
    this.http2 = createHttp2Server({
      settings,
      maxHeaderListPairs: MAX_HEADER_COUNT,
      maxSessionMemory: SESSION_MEGABYTES,
    });
  }

  async listen(host: string, port: number): Promise<void> {
    this.number = await this.runtime.network.listen(this.listener, host, port);
    this.listener.on('error', (error) =>
      this.warn(`Port ${this.number} failed to accept a connection: ${error.message}`),
    );
    const { idleTimeout } = this.limits;
    this.idleTimer = setInterval(
      () => this.peers.forEach((peer) => peer.checkIdle(idleTimeout)),
      idleTimeout / 4,
    ).unref();
  }

  close(grace: number): Promise<void> {
    return (this.closed ??= this.drain(grace));
  }

  private async drain(grace: number): Promise<void> {
    this.closing = true;
    clearInterval(this.idleTimer);
    const lingerUntil = performance.now() + Math.min(LINGER, grace / 2);
    await pollUntil(() => {
      const lingers = performance.now() < lingerUntil;
      // An HTTP/1.1 caller opens connections as it goes, and closing the port would reset those not yet accepted.
      const expectsMore = lingers && [...this.peers.values()].some(({ session }) => !session);
      if (this.accepting && !expectsMore) this.stopAccepting();
      for (const peer of this.peers.values()) peer.leave(lingers);
      return this.peers.size === 0 && this.running === 0;
    }, grace);
    if (this.accepting) this.stopAccepting();
    for (const peer of this.peers.values()) peer.destroy();
    this.tls?.close();
  }

  private stopAccepting(): void {
    this.accepting = false;
    this.listener.close();
  }

  private accept(socket: Socket): void {
    socket.on('error', () => undefined);
    if (!this.accepting) return void socket.destroy();
    const peer = new Peer(socket);
    this.peers.set(socket, peer);
    socket.once('close', () => this.peers.delete(socket));
    if ((socket as { alpnProtocol?: unknown }).alpnProtocol === 'h2') return this.serveHttp2(socket, peer);
    // Java's Triple client names no protocol under TLS, so the first bytes decide there too.
    const sniff = (): void => {
      const start = socket.read(PREFACE.length) as Buffer | null;
      if (start === null) return;
      socket.off('readable', sniff);
      if (start.length < PREFACE.length) return void socket.destroy();
      socket.unshift(start);
      if (start.toString('latin1') === PREFACE) return this.serveHttp2(socket, peer);
      // Node's HTTP parser takes the socket's handle over, and would pass by what is read already.
      const received = socket.read() as Buffer;
      this.http1.emit('connection', socket);
      socket.emit('data', received);
    };
    socket.on('readable', sniff);
  }

  private serveHttp2(socket: Socket, peer: Peer): void {
    this.http2.once('session', (session) => {
      peer.adopt(session);
      session.on(
        'stream',
        (stream: ServerHttp2Stream, headers: IncomingHttpHeaders, _flags: number, raw?: string[]) => {
          stream.on('error', ignore);
          if (isGrpc(headers)) return this.dispatcher.onGrpc(peer, stream, headers);
          const request = new Http2ServerRequest(stream, headers, {}, raw ?? []).on('error', ignore);
          const response = new Http2ServerResponse(stream);
          this.dispatcher.onRequest(peer, request as unknown as IncomingMessage, response as unknown as ServerResponse);
        },
      );
    });
    this.http2.emit('connection', new SessionSocket(socket));
  }
}

function isGrpc(headers: IncomingHttpHeaders): boolean {
  const type = headers['content-type'];
  return headers[':method'] === 'POST' && type !== undefined && /^application\/grpc(?:$|[+;])/.test(type);
}

function ignore(): void {}
