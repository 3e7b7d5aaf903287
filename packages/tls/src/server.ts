import type { Socket } from 'node:net';
import { createServer, type Server, type TLSSocket } from 'node:tls';
import { formatAddress, throttledWarnings } from '#core';
import type { Runtime } from '#extensions';
import { Credentials } from './credentials';
import { certificateProblem, meansPlainText, reasonOf } from './problems';

const HANDSHAKE_TIMEOUT = 10_000;

/** Does the handshakes of one port. With `server-trust-cert-collection-path`, every caller needs a certificate. */
export class ServerTls {
  private readonly server: Server;
  private readonly credentials: Credentials;
  private readonly sockets = new Set<Socket>();

  constructor(
    { config: { ssl }, logger }: Pick<Runtime, 'config' | 'logger'>,
    onSecure: (socket: TLSSocket) => void,
    ALPNProtocols?: string[],
  ) {
    if (!ssl?.options.serverKeyCertChainPath && !ssl?.options.serverPrivateKeyPath) {
      throw new Error(
        'ssl-enabled needs a certificate. Set server-key-cert-chain-path and server-private-key-path in "ssl".',
      );
    }
    const requestCert = Boolean(ssl.options.serverTrustCertCollectionPath);
    const options = { requestCert, rejectUnauthorized: true, ALPNProtocols, handshakeTimeout: HANDSHAKE_TIMEOUT };
    this.server = createServer(options, onSecure);
    this.credentials = new Credentials('server', ssl, logger, (context) => this.server.setSecureContext(context));
    const warn = throttledWarnings(logger);
    this.server.on('tlsClientError', (error, socket) => {
      const { remoteAddress, remotePort = 0 } = socket;
      const problem = describeRefusal(error, socket);
      socket.destroy();
      if (problem)
        warn(
          `Refused a TLS connection${remoteAddress ? ` from ${formatAddress(remoteAddress, remotePort)}` : ''}: ${problem}.`,
        );
    });
  }

  accept(socket: Socket): void {
    this.credentials.refresh();
    this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
    this.server.emit('connection', socket);
  }

  /** Drops what is left, which may still be in its handshake. */
  close(): void {
    for (const socket of this.sockets) socket.destroy();
  }
}

/** Says why a handshake failed. It returns nothing for a peer that just left, as a port probe does. */
function describeRefusal(error: NodeJS.ErrnoException, { authorizationError }: TLSSocket): string | undefined {
  const code = error.code ?? '';
  if (authorizationError) {
    const verdict = String(authorizationError);
    return `its certificate ${certificateProblem(verdict, 'server-trust-cert-collection-path') ?? `was refused (${verdict})`}`;
  }
  if (code.includes('PEER_DID_NOT_RETURN_A_CERTIFICATE')) return 'it sent no certificate, and this port needs one';
  if (meansPlainText(code)) return 'it spoke plain text, and this port needs TLS';
  return code === 'ECONNRESET' || code === 'EPIPE' ? undefined : reasonOf(error);
}
