import type { Socket } from 'node:net';
import type { Runtime } from '#extensions';
import type { ServerTls } from './server';

// Nothing here loads node:tls before a connection needs it.
export { Dialler, type Destination } from './dialler';
export { dialsTls, servesTls, TLS_PARAMETERS } from './enabled';
export type { ServerTls };

/** Throws if the certificates cannot be read. `protocols` are those to offer by ALPN. */
export function createServerTls(runtime: Runtime, onSecure: (socket: Socket) => void, protocols?: string[]): ServerTls {
  return new (require('./server') as typeof import('./server')).ServerTls(runtime, onSecure, protocols);
}
