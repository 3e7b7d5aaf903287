import 'reflect-metadata';
import * as x509 from '@peculiar/x509';
import { KeyObject, randomBytes, webcrypto } from 'node:crypto';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { tempFolder } from './apps';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const DAY = 24 * 60 * 60 * 1000;
const crypto = webcrypto as any;

/** The paths of PEM files. */
export interface Identity {
  readonly cert: string;
  readonly key: string;
}

export interface IssueOptions {
  /** Default: 127.0.0.1 and localhost. */
  readonly names?: readonly string[];
  readonly expired?: boolean;
  readonly password?: string;
}

const newKeys = () => crypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
const common = (expired = false) => ({
  serialNumber: `01${randomBytes(8).toString('hex')}`,
  notBefore: new Date(Date.now() - 2 * DAY),
  notAfter: new Date(Date.now() + (expired ? -DAY : DAY)),
  signingAlgorithm: ALGORITHM,
});

/** A new certificate authority. Its files are removed at cleanup. */
export async function createAuthority(name = 'Test CA') {
  const keys = await newKeys();
  const extensions = [
    new x509.BasicConstraintsExtension(true, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
  ];
  const root = await x509.X509CertificateGenerator.createSelfSigned({ ...common(), name: `CN=${name}`, keys, extensions }, crypto);

  async function issue({ names = ['127.0.0.1', 'localhost'], expired, password }: IssueOptions = {}): Promise<Identity> {
    const { publicKey, privateKey } = await newKeys();
    const alternatives = names.map((value) => ({ type: isIP(value) ? ('ip' as const) : ('dns' as const), value }));
    const certificate = await x509.X509CertificateGenerator.create(
      {
        ...common(expired),
        subject: 'CN=test',
        issuer: root.subject,
        publicKey,
        signingKey: keys.privateKey,
        extensions: [new x509.SubjectAlternativeNameExtension(alternatives)],
      },
      crypto,
    );
    const lock = password === undefined ? {} : { cipher: 'aes-256-cbc', passphrase: password };
    const folder = tempFolder({
      'cert.pem': `${certificate.toString('pem')}\n`,
      'key.pem': KeyObject.from(privateKey).export({ type: 'pkcs8', format: 'pem', ...lock }),
    });
    return { cert: join(folder, 'cert.pem'), key: join(folder, 'key.pem') };
  }

  return { cert: join(tempFolder({ 'ca.pem': `${root.toString('pem')}\n` }), 'ca.pem'), issue };
}

export type Authority = Awaited<ReturnType<typeof createAuthority>>;

/** With `trust`, callers need a certificate from that authority. */
export const serverSsl = (own: Identity, trust?: Authority) => ({
  serverKeyCertChainPath: own.cert,
  serverPrivateKeyPath: own.key,
  serverTrustCertCollectionPath: trust?.cert,
});

export const clientSsl = (trust: Authority, own?: Identity) => ({
  clientTrustCertCollectionPath: trust.cert,
  clientKeyCertChainPath: own?.cert,
  clientPrivateKeyPath: own?.key,
});
