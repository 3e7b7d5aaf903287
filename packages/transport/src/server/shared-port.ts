import type { Server as NetServer, Socket } from 'node:net';
import { DEFAULTS, type Options } from '#config';
import { MAX_DELAY } from '#core';
import type { Runtime, Server } from '#extensions';
import type { Caller } from './caller';
import { SocketServer, type AcceptedConnection } from './socket-server';

const DUBBO_MAGIC = 0xdabb;
const HTTP2_PREFACE = 'PRI';
/** A Java consumer says nothing until its first call or heartbeat. */
const SILENT_HEARTBEATS = 3;

type Wire = 'dubbo' | 'http';

/**
 * A port for dubbo and the HTTP protocols at once. It does the TLS and counts the connections, and gives each to the
 * server whose wire its first bytes show.
 */
export class SharedPort extends SocketServer<Arrival> {
  private readonly listeners = new Map<Wire, NetServer>();

  constructor(runtime: Runtime, options: Options<'protocol'>) {
    super(runtime, options, ['h2', 'http/1.1']);
  }

  /** Starts that protocol's server behind this port. The two are closed side by side. */
  async serve(protocol: string, host: string): Promise<Server> {
    const listen = async (listener: NetServer): Promise<number> => {
      this.listeners.set(protocol === 'dubbo' ? 'dubbo' : 'http', listener);
      return this.port;
    };
    const options = { ...this.options, sslEnabled: false, accepts: undefined };
    const server = await this.runtime
      .protocol(protocol)
      .listen({ host, port: this.port, options, network: { listen } });
    return {
      port: this.port,
      parameters: this.parameters,
      load: server.load,
      get peers() {
        return server.peers;
      },
      add: (service) => server.add(service),
      remove: (service) => server.remove(service),
      setReadOnly: server.setReadOnly?.bind(server),
      watchPeers: server.watchPeers?.bind(server),
      close: (grace) => server.close(grace),
    };
  }

  protected accept(socket: Socket, caller: Caller): Arrival {
    const patience = SILENT_HEARTBEATS * (this.options.heartbeat ?? DEFAULTS.heartbeat);
    return new Arrival(socket, caller, patience, this.listeners);
  }
}

/** A connection as the shared port sees it. Once a server has it, that server also drains it. */
class Arrival implements AcceptedConnection {
  opensMore = false;
  private isHandedOver = false;
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly socket: Socket,
    readonly caller: Caller,
    patience: number,
    private readonly listeners: ReadonlyMap<Wire, NetServer>,
  ) {
    this.timer = setTimeout(() => this.destroy(), Math.min(patience, MAX_DELAY)).unref();
    socket.on('readable', this.sniff).once('close', () => clearTimeout(this.timer));
  }

  leave(): void {
    if (!this.isHandedOver) this.destroy();
  }

  destroy(): void {
    this.socket.destroy();
  }

  private readonly sniff = (): void => {
    const { socket } = this;
    const start = socket.read(HTTP2_PREFACE.length) as Buffer | null;
    if (start === null) return;
    socket.off('readable', this.sniff);
    clearTimeout(this.timer);
    if (start.length < HTTP2_PREFACE.length) return this.destroy();
    const wire = start.readUInt16BE() === DUBBO_MAGIC ? 'dubbo' : 'http';
    const listener = this.listeners.get(wire);
    if (!listener) return this.destroy();
    socket.unshift(start);
    this.isHandedOver = true;
    this.opensMore = wire === 'http' && start.toString('latin1') !== HTTP2_PREFACE;
    // Node takes a tick to leave the mode that a `readable` listener sets.
    process.nextTick(() => socket.destroyed || listener.emit('connection', socket));
  };
}
