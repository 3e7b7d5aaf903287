import { setMaxListeners } from 'node:events';
import { connect, type ClientHttp2Session, type ClientHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterReads, AfterReadsTimer, describeSocketError, messageOf, printable } from '#core';
import { MessageReader, SessionSocket } from '#protocol-triple/wire';
import { Heartbeat } from '#transport';
import { frameEnvelope, readEnvelope, type Envelope } from './envelope';
import { isRefusal, NOT_SET_UP, Refusal, Unanswered } from './refusal';

const HANDSHAKE_TIMEOUT = 5000;
const HEARTBEAT = 3000;
/** Longer than the heartbeat takes to find a silent server, so that it ends only a request that is stuck alone. */
const REQUEST_TIMEOUT = 20_000;
/** Nacos refuses what its queue cannot hold, and after its restart all clients send all that they have. */
const MAX_REQUESTS = 32;
export const MAX_MESSAGE = 64 * 1024 * 1024;
/** Nacos reads from this which release of its protocol a client speaks. */
const CLIENT_VERSION = 'Nacos-Java-Client:v2.3.2';

export type Body = Envelope['body'];

export interface ConnectionOptions {
  readonly authority: string;
  readonly secure: boolean;
  readonly application: string;
  readonly namespace: string;
  dial(onConnected: () => void): Socket;
  onOpen(): void;
  onPush(push: Envelope): void;
  /** The server speaks again, after a silence in which others may have given up on it. */
  onRevival(): void;
  onEnd(problem: string): void;
}

/** One HTTP/2 connection to one server: a stream for each request, and one that stays open for the server's pushes. */
export class GrpcConnection {
  private readonly ending = new AbortController();
  private readonly handshakeTimer = new AfterReadsTimer(() => this.destroy('it did not answer the handshake'));
  private readonly waiting: (() => void)[] = [];
  private socket: Socket | undefined;
  private session: ClientHttp2Session | undefined;
  private heartbeat: Heartbeat | undefined;
  private heardAt = Infinity;
  private requests = 0;

  constructor(private readonly options: ConnectionOptions) {
    setMaxListeners(0, this.signal);
    this.handshakeTimer.start(HANDSHAKE_TIMEOUT);
    try {
      this.socket = options.dial(() => void this.shakeHands().catch((error: unknown) => this.lose(messageOf(error))));
      this.socket.on('error', (error) => this.lose(describeSocketError(error)));
    } catch (error) {
      queueMicrotask(() => this.destroy(messageOf(error).replace(/\.$/, '')));
    }
  }

  /** Aborts when the connection ends. */
  get signal(): AbortSignal {
    return this.ending.signal;
  }

  get ended(): boolean {
    return this.signal.aborted;
  }

  /** Rejects with a `Refusal` if the server says no. */
  async request(type: string, body: object, headers?: Record<string, string>): Promise<Body> {
    if (this.requests++ >= MAX_REQUESTS) await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await this.exchange(type, body, headers);
    } catch (error) {
      if (this.heartbeat && isRefusal(error, NOT_SET_UP)) this.destroy('it has dropped this client');
      throw error;
    } finally {
      this.requests--;
      this.waiting.shift()?.();
    }
  }

  /** Rejects if the connection ends meanwhile. */
  pause(milliseconds: number): Promise<void> {
    return sleep(milliseconds, undefined, { signal: this.signal });
  }

  /** Nacos then removes the instances that were registered over this connection. */
  destroy(problem = 'the application has closed'): void {
    if (this.ended) return;
    this.ending.abort(new Error(problem));
    this.handshakeTimer.stop();
    this.heartbeat?.stop();
    // Node 22 and 24 crash or spin if a stream is destroyed while they handle its input.
    afterReads(() => [this.session, this.socket].forEach((each) => each?.destroy()));
    this.options.onEnd(problem);
  }

  private lose(problem: string): void {
    const hint = this.options.secure ? 'it may have refused our certificate' : 'it may need TLS (ssl-enabled)';
    const isRejected = this.session && !this.heartbeat && this.heardAt === Infinity;
    this.destroy(isRejected ? `${problem}; ${hint}, or not be Nacos 2 or later` : problem);
  }

  private async shakeHands(): Promise<void> {
    const { authority, secure, application, namespace } = this.options;
    if (this.ended) return;
    this.session = connect(`${secure ? 'https' : 'http'}://${authority}`, {
      createConnection: () => new SessionSocket(this.socket!),
      settings: { enablePush: false },
    })
      .on('error', (error) => this.lose(describeSocketError(error)))
      .on('goaway', () => this.lose('it is shutting down'))
      .on('close', () => this.lose('it closed the connection'));
    const { supportAbilityNegotiation } = await this.exchange('ServerCheckRequest', {});
    const labels = { source: 'sdk', module: 'naming', AppName: application };
    const acknowledged = this.openPushes({
      clientVersion: CLIENT_VERSION,
      tenant: namespace,
      labels,
      abilityTable: {},
    });
    await (supportAbilityNegotiation ? acknowledged : this.pollSetUp());
    if (this.ended) return;
    this.handshakeTimer.stop();
    const beat = (): void => void this.exchange('HealthCheckRequest', {}).catch((error) => this.onBeatFailed(error));
    this.heartbeat = new Heartbeat(HEARTBEAT, beat, (reason) => this.destroy(reason));
    this.options.onOpen();
  }

  private onBeatFailed(error: unknown): void {
    if (isRefusal(error, NOT_SET_UP)) this.destroy('it has dropped this client');
  }

  /** Before 2.3 a server does not say when it has taken a client in. */
  private async pollSetUp(): Promise<void> {
    await this.pause(50);
    await this.exchange('HealthCheckRequest', {}).catch((error: unknown) =>
      isRefusal(error, NOT_SET_UP) ? this.pollSetUp() : Promise.reject(error),
    );
  }

  /** Resolves when the server acknowledges the set-up. */
  private openPushes(setUp: Body): Promise<void> {
    return new Promise((acknowledge) => {
      const stream = this.openStream('/BiRequestStream/requestBiStream', (push) => {
        if (push.type === 'SetupAckRequest') return acknowledge();
        const body = { requestId: push.body.requestId, resultCode: 200 };
        stream.write(frameEnvelope({ type: push.type.replace(/Request$/, 'Response'), body }));
        if (push.type === 'ConnectResetRequest') this.destroy('it asked this client to move');
        else this.options.onPush(push);
      });
      const end = (): void =>
        this.destroy(this.heartbeat ? 'it closed the connection' : 'it is still starting, or has too many clients');
      stream.on('end', () => setImmediate(end)).on('close', () => setImmediate(end));
      stream.write(frameEnvelope({ type: 'ConnectionSetupRequest', body: setUp }, {}, this.socket!.localAddress));
    });
  }

  private exchange(type: string, body: object, headers?: Record<string, string>): Promise<Body> {
    const { signal } = this;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const frame = frameEnvelope({ type, body: body as Body }, headers, this.socket!.localAddress);
      const stream = this.openStream('/Request/request', ({ body: reply }) =>
        reply.resultCode === 200 ? resolve(reply) : reject(Refusal.quoting(Number(reply.errorCode), reply.message)),
      );
      let problem = 'it ended a request without an answer';
      const noteStatus = (status: Record<string, unknown>): void => {
        if (status['grpc-message']) problem = `it answered "${printable(String(status['grpc-message']), 200)}"`;
      };
      const timer = new AfterReadsTimer(() => {
        problem = `it did not answer within ${REQUEST_TIMEOUT} ms`;
        stream.destroy();
      });
      timer.start(REQUEST_TIMEOUT);
      stream.on('response', noteStatus).on('trailers', noteStatus);
      stream.on('close', () => {
        timer.stop();
        // If the connection is failing, its owner learns of that first.
        setImmediate(() => reject(signal.reason ?? new Unanswered(problem)));
      });
      stream.end(frame);
    });
  }

  private openStream(path: string, onEnvelope: (envelope: Envelope) => void): ClientHttp2Stream {
    const headers = { ':method': 'POST', ':path': path, 'content-type': 'application/grpc', te: 'trailers' };
    const reader = new MessageReader('reply', MAX_MESSAGE, ({ bytes }) => {
      const envelope = readEnvelope(bytes);
      this.hear();
      onEnvelope(envelope);
    });
    const read = (chunk: Buffer): void => {
      try {
        if (!this.ended) reader.push(chunk);
      } catch (error) {
        const why = error instanceof TypeError ? error.message : `it has over ${MAX_MESSAGE} bytes`;
        this.destroy(`its answer cannot be read: ${why}`);
      }
    };
    return this.session!.request(headers)
      .on('data', read)
      .on('error', () => undefined);
  }

  private hear(): void {
    const now = performance.now();
    if (now - this.heardAt > 2 * HEARTBEAT) this.options.onRevival();
    this.heardAt = now;
    this.heartbeat?.reset();
  }
}
