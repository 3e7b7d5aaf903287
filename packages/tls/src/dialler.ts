import type { LookupFunction, Socket } from 'node:net';
import type { Runtime } from '#extensions';
import type { ClientTls } from './client';

export interface Destination {
  readonly host: string;
  readonly port: number;
  readonly secure: boolean;
  readonly lookup?: LookupFunction;
}

/** Opens a consumer's sockets. It loads TLS, and reads the certificates, at the first that needs them. */
export class Dialler {
  private tls: ClientTls | undefined;

  constructor(private readonly runtime: Runtime) {}

  /** Throws if the certificates cannot be read. */
  dial({ host, port, secure, lookup }: Destination, onConnected?: () => void, protocols?: string[]): Socket {
    const { network } = this.runtime;
    if (!secure) return network.connect(host, port, onConnected, lookup);
    this.tls ??= new (require('./client') as typeof import('./client')).ClientTls(this.runtime);
    return this.tls.secure(network.connect(host, port, undefined, lookup), host, onConnected, protocols);
  }
}
