import type { Server as NetServer, Socket } from 'node:net';
import { DEFAULTS } from '#config';
import { pollUntil } from '#core';
import { tcp, type ExportedService, type ListenOptions, type Network, type Server } from '#extensions';
import type { Codecs } from './codecs';
import { Session, type SessionHost } from './session';
import { ServiceTable } from './service-table';

/** Java callers may still have calls under way when they read the readonly notice. They have stopped after this long. */
const QUIET_PERIOD = 200;

/** One port of the dubbo protocol. */
export class DubboServer implements Server, SessionHost {
  readonly services = new ServiceTable();
  readonly sessions = new Set<Session>();
  readonly payload: number;
  readonly heartbeat: number;
  /** The largest that any service here accepts. */
  payloadLimit: number;
  port = 0;
  private readOnly = false;
  private closing = false;

  constructor(
    private readonly listener: NetServer,
    private readonly options: ListenOptions['options'],
    readonly codecs: Codecs,
    readonly warn: (message: string) => void,
  ) {
    this.payloadLimit = this.payload = options.payload ?? DEFAULTS.payload;
    this.heartbeat = options.heartbeat ?? DEFAULTS.heartbeat;
    if (options.accepts) listener.maxConnections = options.accepts;
    listener.on('drop', (peer) =>
      warn(`Refused a connection from ${peer?.remoteAddress}: "accepts" allows ${options.accepts}.`),
    );
  }

  async listen(host: string, port: number, network: Network = tcp): Promise<void> {
    this.port = await network.listen(this.listener, host, port);
    this.listener.on('error', (error) =>
      this.warn(`Port ${this.port} failed to accept a connection: ${error.message}`),
    );
  }

  accept(socket: Socket): void {
    if (this.closing) return void socket.destroy();
    socket.setKeepAlive(this.options.keepalive ?? false);
    const session = new Session(socket, this);
    this.sessions.add(session);
    if (this.readOnly) session.announce(true);
  }

  get peers(): string[] {
    return [...this.sessions].flatMap((session) => session.peer ?? []);
  }

  setReadOnly(readOnly: boolean): void {
    if (this.closing) return;
    this.readOnly = readOnly;
    for (const session of this.sessions) session.announce(readOnly);
  }

  add(service: ExportedService): void {
    this.services.add(service);
    this.payloadLimit = Math.max(this.payloadLimit, service.options.payload ?? 0);
  }

  remove(service: ExportedService): void {
    this.services.remove(service);
  }

  async close(grace: number): Promise<void> {
    const deadline = performance.now() + grace;
    this.setReadOnly(true);
    this.closing = true;
    this.listener.close();
    await pollUntil(() => {
      for (const session of this.sessions) session.leaveIfIdle(QUIET_PERIOD, deadline);
      return this.sessions.size === 0;
    }, grace);
    for (const session of this.sessions) session.abandon();
  }
}
