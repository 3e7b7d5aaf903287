import { isIP, type Socket } from 'node:net';
import { connect, createSecureContext, type SecureContext, type TLSSocket } from 'node:tls';
import { printable } from '#core';
import type { Runtime } from '#extensions';
import { Credentials } from './credentials';
import { certificateProblem, meansPlainText, reasonOf } from './problems';

const NEEDS_CERTIFICATE = 'needs a client certificate; set client-key-cert-chain-path and client-private-key-path';

/** A consumer's side of TLS. It always verifies the provider's certificate and name. */
export class ClientTls {
  private context!: SecureContext;
  private readonly credentials: Credentials;
  private readonly hasCertificate: boolean;

  constructor({ config: { ssl }, logger }: Pick<Runtime, 'config' | 'logger'>) {
    this.hasCertificate = Boolean(ssl?.options.clientKeyCertChainPath);
    this.credentials = new Credentials(
      'client',
      ssl,
      logger,
      (options) => (this.context = createSecureContext(options)),
    );
  }

  /** Starts TLS on a socket that may still be connecting. The result's errors say what was wrong. */
  secure(plain: Socket, host: string, onSecure?: () => void, ALPNProtocols?: string[]): TLSSocket {
    this.credentials.refresh();
    const servername = isIP(host) ? undefined : host;
    const options = { socket: plain, host, servername, ALPNProtocols, secureContext: this.context };
    // The default is stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn the check off.
    const socket = connect({ ...options, rejectUnauthorized: true }, onSecure);
    socket.on('error', (error: NodeJS.ErrnoException) => (error.message = this.describe(error, socket, host)));
    // Under TLS 1.3 a server checks our certificate after our half of the handshake, and may just hang up.
    socket.prependListener('end', () => {
      if (socket.authorized && socket.bytesRead === 0) socket.destroy(new Error('hung up'));
    });
    return socket;
  }

  private describe(error: NodeJS.ErrnoException, socket: TLSSocket, host: string): string {
    const code = error.code ?? '';
    const problem = certificateProblem(code, 'client-trust-cert-collection-path');
    if (problem) return `TLS: the provider's certificate ${problem}`;
    if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
      const { subjectaltname } = (error as { cert?: { subjectaltname?: string } }).cert ?? {};
      return `TLS: the provider's certificate is for the wrong name: ${printable(subjectaltname ?? 'none')}, not ${host}`;
    }
    if (/ALERT_(CERTIFICATE|BAD_CERTIFICATE|UNKNOWN_CA)/.test(code)) {
      return this.hasCertificate
        ? `TLS: the provider refused our certificate: ${reasonOf(error)}`
        : `TLS: the provider ${NEEDS_CERTIFICATE}`;
    }
    if (socket.authorized) {
      if (socket.bytesRead) return reasonOf(error);
      // The provider's alert can be lost when it resets the connection.
      return this.hasCertificate
        ? 'TLS: the provider hung up after the handshake, as it does when our certificate has the wrong CA or has expired; its log says which'
        : `TLS: the provider hung up after the handshake, as it does when it ${NEEDS_CERTIFICATE}`;
    }
    return meansPlainText(code) || code === 'ECONNRESET'
      ? 'TLS: the provider did not answer the handshake; it may lack ssl-enabled'
      : reasonOf(error);
  }
}
