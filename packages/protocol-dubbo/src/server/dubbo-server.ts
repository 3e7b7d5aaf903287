import type { Socket } from 'node:net';
import { DEFAULTS, type Options } from '#config';
import type { ExportedService, Runtime, Server } from '#extensions';
import { SocketServer, type Caller } from '#transport';
import type { Codecs } from '../codec/codecs';
import { CallerConnection, type ServerSettings } from './caller-connection';
import { ServiceTable } from './service-table';

/** One port of the dubbo protocol. */
export class DubboServer extends SocketServer<CallerConnection> implements Server, ServerSettings {
  readonly services = new ServiceTable();
  readonly payload: number;
  readonly heartbeat: number;
  payloadLimit: number;
  private readOnly = false;

  constructor(
    runtime: Runtime,
    options: Options<'protocol'>,
    readonly codecs: Codecs,
  ) {
    super(runtime, options);
    this.payloadLimit = this.payload = options.payload ?? DEFAULTS.payload;
    this.heartbeat = options.heartbeat ?? DEFAULTS.heartbeat;
  }

  add(service: ExportedService): void {
    this.services.add(service);
    this.payloadLimit = Math.max(this.payloadLimit, service.options.payload ?? 0);
  }

  remove(service: ExportedService): void {
    this.services.remove(service);
  }

  setReadOnly(readOnly: boolean): void {
    if (this.closing) return;
    this.readOnly = readOnly;
    for (const connection of this.connections.values()) connection.announce(readOnly);
  }

  override close(grace: number): Promise<void> {
    this.setReadOnly(true);
    return super.close(grace);
  }

  protected accept(socket: Socket, caller: Caller): CallerConnection {
    const connection = new CallerConnection(socket, caller, this);
    if (this.readOnly) connection.announce(true);
    return connection;
  }
}
