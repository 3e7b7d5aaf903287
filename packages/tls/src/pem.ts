import { createPrivateKey, X509Certificate, type KeyObject } from 'node:crypto';
import { decodeUnicode, readLimited } from '#config';

const MAX_FILE_SIZE = 4 * 1024 * 1024;
const DER_SEQUENCE = 0x30;

// The messages of the errors here continue "The file …".

export function readCertificates(file: string): X509Certificate[] {
  const bytes = readLimited(file, MAX_FILE_SIZE);
  const blocks = pemBlocks(bytes).filter((block) => /^-----BEGIN (\w+ )?CERTIFICATE-----/.test(block));
  if (blocks.length === 0 && bytes[0] !== DER_SEQUENCE) throw new Error('holds no certificate in PEM form');
  try {
    return (blocks.length > 0 ? blocks : [bytes]).map((each) => new X509Certificate(each));
  } catch (error) {
    const problem = blocks.length > 0 ? 'holds a damaged certificate' : 'is no certificate. Convert a key store to PEM';
    throw new Error(problem, { cause: error });
  }
}

export function readPrivateKey(file: string, passphrase: string | undefined): KeyObject {
  const key = pemBlocks(readLimited(file, MAX_FILE_SIZE)).find((block) => /^[^\n]+PRIVATE KEY-----/.test(block));
  if (key === undefined) throw new Error('holds no private key in PEM form');
  try {
    return createPrivateKey({ key, passphrase: passphrase ?? '' });
  } catch (error) {
    const locked = passphrase ? 'cannot be opened with the key password' : 'is encrypted, and no key password is set';
    throw new Error(key.includes('ENCRYPTED') ? locked : 'holds a damaged private key', { cause: error });
  }
}

/** OpenSSL refuses what editors and copying do to a PEM file: other encodings, indentation and blank lines. */
function pemBlocks(bytes: Buffer): string[] {
  const text = (bytes[0] === DER_SEQUENCE ? undefined : decodeUnicode(bytes)) ?? bytes.toString('latin1');
  const blocks: string[] = [];
  let lines: string[] | undefined;
  for (const line of text.split(/[\r\n]+/).map((each) => each.trim())) {
    if (line.startsWith('-----BEGIN ')) {
      if (lines) throw new Error('has a PEM block that is cut short');
      lines = [];
    }
    // The headers of an encrypted key in the traditional form end with a blank line.
    if (line !== '') lines?.push(line.startsWith('DEK-Info:') ? `${line}\n` : line);
    if (lines && line.startsWith('-----END ')) {
      blocks.push(`${lines.join('\n')}\n`);
      lines = undefined;
    }
  }
  if (lines) throw new Error('has a PEM block that is cut short');
  return blocks;
}
