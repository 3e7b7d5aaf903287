import { once } from 'node:events';
import { join } from 'node:path';
import { MessageChannel, Worker } from 'node:worker_threads';
import { tempFolder } from './apps';
import { onCleanup } from './waiting';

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

/** A new certificate authority. It lasts, with its files, until cleanup. */
export async function createAuthority(name = 'Test CA') {
  const worker = new Worker(join(__dirname, 'certificates-worker.mjs'), { workerData: name });
  onCleanup(() => worker.terminate());
  const [root] = await once(worker, 'message');

  async function issue(options: IssueOptions = {}): Promise<Identity> {
    const { port1, port2: reply } = new MessageChannel();
    worker.postMessage({ ...options, reply }, [reply]);
    const folder = tempFolder((await once(port1, 'message'))[0]);
    port1.close();
    return { cert: join(folder, 'cert.pem'), key: join(folder, 'key.pem') };
  }

  return { cert: join(tempFolder({ 'ca.pem': root }), 'ca.pem'), issue };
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
