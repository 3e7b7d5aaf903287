import type { Server, Socket } from 'node:net';
import { Duplex } from 'node:stream';
import type { Network } from '#extensions';

const HOST = '127.0.0.1';
const FIRST_FREE_PORT = 40_000;

/** One end of a connection, with as much of a socket's surface as the protocols use. */
class MemorySocket extends Duplex {
  readonly remoteAddress = HOST;
  readonly localAddress = HOST;
  peer!: MemorySocket;
  connecting = false;
  private resumeWriter: (() => void) | undefined;

  constructor(
    readonly localPort: number,
    readonly remotePort: number,
  ) {
    super({ allowHalfOpen: false });
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    const { peer } = this;
    // The peer gets a copy, and gets it later, as on a wire. The writer may reuse its buffer, and expects no answer before it returns.
    const copy = Buffer.from(chunk);
    queueMicrotask(() => {
      if (peer.destroyed || peer.push(copy)) done();
      else peer.resumeWriter = done;
    });
  }

  override _read(): void {
    const { resumeWriter } = this;
    this.resumeWriter = undefined;
    resumeWriter?.();
  }

  override _final(done: () => void): void {
    this.peer.push(null);
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this._read();
    queueMicrotask(() => this.peer.destroy());
    done(error);
  }

  setNoDelay(): this {
    return this;
  }

  setKeepAlive(): this {
    return this;
  }

  setTimeout(): this {
    return this;
  }

  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }
}

/** One machine, whatever host is named, whose ports exist only in memory. */
export class MemoryNetwork implements Network {
  private readonly servers = new Map<number, Server>();
  private nextPort = FIRST_FREE_PORT;

  /** A port that is taken gives way to a free one, so that one application can be started twice. */
  async listen(server: Server, _host: string | undefined, wanted: number): Promise<number> {
    let port = wanted;
    while (port === 0 || this.servers.has(port)) port = this.nextPort++;
    this.servers.set(
      port,
      server.once('close', () => this.servers.delete(port)),
    );
    return port;
  }

  connect(_host: string, port: number, onConnected?: () => void): Socket {
    const ownPort = this.nextPort++;
    const [near, far] = [new MemorySocket(ownPort, port), new MemorySocket(port, ownPort)];
    [near.peer, far.peer, near.connecting] = [far, near, true];
    if (onConnected) near.once('connect', onConnected);
    queueMicrotask(() => {
      const server = this.servers.get(port);
      if (near.destroyed) return;
      if (!server)
        return void near.destroy(
          Object.assign(new Error(`nothing in the test listens on port ${port}`), { code: 'ECONNREFUSED' }),
        );
      near.connecting = false;
      server.emit('connection', far);
      near.emit('connect');
    });
    return near as unknown as Socket;
  }
}
