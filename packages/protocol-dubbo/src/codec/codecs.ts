import type { Runtime, Serialization } from '#extensions';
import { msgpack, MSGPACK_ID } from '#serialization';
import type { BodyCodec } from './body-codec';
import { CompactBody } from './compact-body';
import { HESSIAN_ID, SERIALIZATION_MASK, type Frame } from '../wire/frame';

/** The body codecs by serialization id, each loaded when a frame first needs it. */
export class Codecs {
  private readonly byId: (BodyCodec | undefined)[] = [];

  constructor(private readonly runtime: Pick<Runtime, 'serialization'>) {}

  get(id: number): BodyCodec | undefined {
    return (this.byId[id] ??= this.load(id));
  }

  /** The text of a reply that is not Ok. Dubbo 3.2 writes it in fastjson2, whatever the request was in. */
  textOf({ flags, bytes, start, length }: Frame): string {
    try {
      const text = this.runtime
        .serialization(flags & SERIALIZATION_MASK)
        ?.reader(bytes, start, start + length)
        .read();
      if (typeof text === 'string') return text;
    } catch {
      // The bytes may still show it.
    }
    return bytes.toString('utf8', start, start + Math.min(length, 4096)).replace(/^[^]{0,12}[^\t\n\r -~]/, '');
  }

  private load(id: number): BodyCodec | undefined {
    const found = this.runtime.serialization(id);
    if (!found) return undefined;
    const serialization = isBuiltIn(found) ? found : readingCopies(found);
    if (id === MSGPACK_ID) return new CompactBody(serialization);
    const { DubboBody } = require('./dubbo-body') as typeof import('./dubbo-body');
    return new DubboBody(serialization);
  }
}

function isBuiltIn(serialization: Serialization): boolean {
  if (serialization.id !== HESSIAN_ID) return serialization === msgpack;
  return serialization === (require('#serialization/hessian') as typeof import('#serialization/hessian')).hessian2;
}

/** A user's serialization may hand out views of a message, which lies in a buffer that the next read overwrites. */
function readingCopies(serialization: Serialization): Serialization {
  return {
    id: serialization.id,
    writer: () => serialization.writer(),
    reader: (bytes, start, end) => serialization.reader(Buffer.from(bytes.subarray(start, end)), 0, end - start),
  };
}

export function unknownSerialization(id: number): string {
  const name = id === 23 ? 'fastjson2' : `number ${id}`;
  return `the frame is in serialization ${name}, which beanwire lacks. On the Java side, set prefer-serialization="hessian2" (serialization="hessian2" before Dubbo 3.2).`;
}
