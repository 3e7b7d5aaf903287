import { isUtf8 } from 'node:buffer';
import { closeSync, fstatSync, openSync, readFileSync } from 'node:fs';

/** Reads a regular file of at most `limit` bytes. The error's message continues "The file …". */
export function readLimited(file: string, limit: number): Buffer {
  let descriptor: number;
  try {
    descriptor = openSync(file, 'r');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new Error(code === 'ENOENT' ? 'does not exist' : `cannot be opened (${code})`, { cause: error });
  }
  try {
    const stats = fstatSync(descriptor);
    if (!stats.isFile()) throw new Error('is not a regular file');
    if (stats.size > limit) throw new Error(`has ${stats.size} bytes, over the limit of ${limit}`);
    return readFileSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Decodes text whose bytes show their Unicode encoding. Returns undefined for a legacy code page. */
export function decodeUnicode(bytes: Buffer): string | undefined {
  const startsWith = (...prefix: number[]): boolean => prefix.every((byte, index) => bytes[index] === byte);
  if (startsWith(0xff, 0xfe, 0, 0) || startsWith(0, 0, 0xfe, 0xff)) throw new Error('is UTF-32. Save it as UTF-8');
  // Without a byte-order mark, UTF-16 still shows in the zero half of its first, ASCII, character.
  if (startsWith(0xff, 0xfe) || (bytes[0] > 0 && bytes[1] === 0)) return new TextDecoder('utf-16le').decode(bytes);
  if (startsWith(0xfe, 0xff) || (bytes[0] === 0 && bytes[1] > 0)) return new TextDecoder('utf-16be').decode(bytes);
  return isUtf8(bytes) ? new TextDecoder().decode(bytes) : undefined;
}
