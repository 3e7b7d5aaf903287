import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { crc32, inflateRawSync } from 'node:zlib';
import { fromBufferPromise, type Entry as ZipEntry, type ZipFile } from 'yauzl';
import { readLimited } from '#config';
import { messageOf, printable } from '#core';
import { compare } from '../type-name';

const MiB = 1024 * 1024;
const MAX_JAR_SIZE = 512 * MiB;
/** Of a class or a source file. */
const MAX_ENTRY_SIZE = 16 * MiB;
const MAX_ENTRIES = 500_000;
/** What is read of one jar may unpack to this much, the jars in it included. */
const MAX_UNPACKED = 2048 * MiB;
/** Classes and sources shrink to between a half and a tenth. */
const MAX_RATIO = 100;
const STORED = 0;
const DEFLATED = 8;
const ZIP_START = Buffer.from('PK\x03\x04', 'latin1');

const WANTED = /\.(class|java|jar)$/;
/** Classes for later JVMs, descriptors of modules and packages, and the twin that macOS gives each file. */
const IGNORED = /(^|\/)(META-INF\/versions\/|(module|package)-info\.|\._)/;

/** A class or a source file. Its name only ever finds it, and is never a path to write to. */
export interface Entry {
  /** With forward slashes. */
  readonly name: string;
  /** Where it is, for messages. */
  readonly place: string;
  /** It is in a jar within the jar or folder that was given. */
  readonly isLibrary: boolean;
  read(): Buffer;
}

/** What is left of the limits of one jar. */
interface Allowance {
  bytes: number;
  entries: number;
}

/** The classes and sources in a jar or a folder, its own first, and then those of the jars in it. */
export async function entriesOf(path: string): Promise<Entry[]> {
  const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
  const entries = isFolder ? await entriesOfFolder(path) : await entriesOfJar(path, false);
  return entries.sort((one, other) => Number(one.isLibrary) - Number(other.isLibrary));
}

function readFile(path: string, limit: number): Buffer {
  try {
    return readLimited(path, limit);
  } catch (error) {
    throw new Error(`The file ${printable(path)} ${messageOf(error)}.`, { cause: error });
  }
}

async function entriesOfFolder(root: string): Promise<Entry[]> {
  const entries: Entry[][] = [];
  const folders = [''];
  let count = 0;
  // No link to a folder is followed, since it may lead in a circle.
  for (const folder of folders) {
    const items = readdirSync(join(root, folder), { withFileTypes: true });
    if ((count += items.length) > MAX_ENTRIES) throw new Error(`The folder ${root} has over ${MAX_ENTRIES} files.`);
    for (const item of items.sort((one, other) => compare(one.name, other.name))) {
      const name = folder + item.name;
      const path = join(root, name);
      if (item.isDirectory()) folders.push(`${name}/`);
      else if (!WANTED.test(name) || IGNORED.test(name)) continue;
      else if (name.endsWith('.jar')) entries.push(await entriesOfJar(path, true));
      else
        entries.push([{ name, place: printable(path), isLibrary: false, read: () => readFile(path, MAX_ENTRY_SIZE) }]);
    }
  }
  return entries.flat();
}

function entriesOfJar(path: string, isLibrary: boolean): Promise<Entry[]> {
  const bytes = readFile(path, MAX_JAR_SIZE);
  const allowance = { bytes: Math.min(MAX_UNPACKED, MAX_ENTRY_SIZE + MAX_RATIO * bytes.length), entries: MAX_ENTRIES };
  return entriesOfZip(bytes, printable(path), isLibrary, allowance);
}

async function entriesOfZip(given: Buffer, jar: string, isLibrary: boolean, allowance: Allowance): Promise<Entry[]> {
  const { bytes, listed } = await listZip(given, jar, allowance);
  const entries: Entry[][] = [];
  const placeOf = (name: string): string => `${printable(name)} in ${jar}`;
  // All sizes are checked before anything is unpacked.
  for (const { name, header } of listed) checkSize(placeOf(name), header, name.endsWith('.jar'));
  allowance.bytes -= listed.reduce((sum, { header }) => sum + header.uncompressedSize, 0);
  if (allowance.bytes < 0)
    throw new Error(
      `${jar} unpacks to over ${MAX_UNPACKED} bytes, or ${MAX_RATIO} times its size, which no API jar does.`,
    );
  for (const { name, header, start } of listed) {
    const place = placeOf(name);
    const read = (): Buffer => unpack(bytes.subarray(start, start + header.compressedSize), header, place);
    if (!name.endsWith('.jar')) entries.push([{ name, place, isLibrary, read }]);
    // Java loads no class from a jar that lies deeper, or that is a mere resource.
    else if (!isLibrary && /(^|\/)lib[^/]*\//.test(name))
      entries.push(await entriesOfZip(read(), place, true, allowance));
  }
  return entries.flat();
}

interface Listing {
  readonly bytes: Buffer;
  readonly listed: readonly { name: string; header: ZipEntry; start: number }[];
}

async function listZip(bytes: Buffer, jar: string, allowance: Allowance): Promise<Listing> {
  let zip: ZipFile | undefined;
  try {
    zip = await fromBufferPromise(bytes, { lazyEntries: true, decodeStrings: false });
    if (zip.entryCount <= allowance.entries) {
      const listed = [];
      for await (const header of zip.eachEntry()) {
        // Java reads every name as UTF-8, whatever its flags say.
        const name = header.fileNameRaw.toString('utf8').replaceAll('\\', '/');
        if (!WANTED.test(name) || IGNORED.test(name)) continue;
        const { fileDataStart } = await zip.readLocalFileHeaderPromise(header, { minimal: true });
        listed.push({ name, header, start: fileDataStart });
      }
      allowance.entries -= zip.entryCount;
      return { bytes, listed };
    }
  } catch (error) {
    // Spring Boot may put a script before the zip, and count the zip's offsets from after it.
    const start = bytes.toString('latin1', 0, 2) === '#!' ? bytes.indexOf(ZIP_START) : -1;
    if (start > 0) return listZip(bytes.subarray(start), jar, allowance);
    const reason = printable(messageOf(error).replace(/\. .*|\.$/, ''));
    throw new Error(`${jar} is damaged, truncated or no jar (${reason}). Download or build it again.`, {
      cause: error,
    });
  }
  throw new Error(`${jar} has over ${MAX_ENTRIES} entries.`);
}

function checkSize(place: string, { compressedSize, uncompressedSize }: ZipEntry, isJar: boolean): void {
  const limit = isJar ? MAX_JAR_SIZE : MAX_ENTRY_SIZE;
  if (uncompressedSize > limit)
    throw new Error(`${place} unpacks to ${uncompressedSize} bytes, over the limit of ${limit}.`);
  if (uncompressedSize > MiB && uncompressedSize > MAX_RATIO * compressedSize)
    throw new Error(`${place} is compressed over ${MAX_RATIO} times, which is the limit.`);
}

/** Unpacking in one step is several times as fast as yauzl's stream for each entry. */
function unpack(packed: Buffer, header: ZipEntry, place: string): Buffer {
  const { compressionMethod, uncompressedSize } = header;
  if (header.isEncrypted() || (compressionMethod !== STORED && compressionMethod !== DEFLATED))
    throw new Error(`${place} is encrypted, or packed in a way that Java cannot read either.`);
  try {
    const maxOutputLength = Math.max(uncompressedSize, 1);
    const bytes = compressionMethod === STORED ? packed : inflateRawSync(packed, { maxOutputLength });
    // Node has crc32 from 20.15 on.
    if (bytes.length === uncompressedSize && (!crc32 || crc32(bytes) === header.crc32)) return bytes;
    throw new Error('its size or checksum is wrong');
  } catch (error) {
    throw new Error(`${place} is damaged (${messageOf(error)}). Download or build the jar again.`, { cause: error });
  }
}
