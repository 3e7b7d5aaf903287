// Signs certificates for certificates.ts. It runs in a thread because jest cannot load the library, an ES module.
import 'reflect-metadata';
import * as x509 from '@peculiar/x509';
import { KeyObject, randomBytes, webcrypto } from 'node:crypto';
import { isIP } from 'node:net';
import { parentPort, workerData } from 'node:worker_threads';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const DAY = 24 * 60 * 60 * 1000;

const newKeys = () => webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
const authority = await newKeys();

async function sign(subject, publicKey, extensions, expired) {
  const certificate = await x509.X509CertificateGenerator.create(
    {
      serialNumber: `01${randomBytes(8).toString('hex')}`,
      notBefore: new Date(Date.now() - 2 * DAY),
      notAfter: new Date(Date.now() + (expired ? -DAY : DAY)),
      subject: `CN=${subject}`,
      issuer: `CN=${workerData}`,
      publicKey,
      signingKey: authority.privateKey,
      signingAlgorithm: ALGORITHM,
      extensions,
    },
    webcrypto,
  );
  return `${certificate.toString('pem')}\n`;
}

parentPort.on('message', async ({ reply, names = ['127.0.0.1', 'localhost'], expired, password }) => {
  const { publicKey, privateKey } = await newKeys();
  const alternatives = names.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }));
  const lock = password === undefined ? {} : { cipher: 'aes-256-cbc', passphrase: password };
  reply.postMessage({
    'cert.pem': await sign('test', publicKey, [new x509.SubjectAlternativeNameExtension(alternatives)], expired),
    'key.pem': KeyObject.from(privateKey).export({ type: 'pkcs8', format: 'pem', ...lock }),
  });
});

parentPort.postMessage(
  await sign(workerData, authority.publicKey, [
    new x509.BasicConstraintsExtension(true, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
  ]),
);
