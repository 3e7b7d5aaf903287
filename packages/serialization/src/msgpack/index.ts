import type { Serialization, ValueReader, ValueWriter } from '#extensions';
import type { GeneralWriter } from './general';
import { readPlain } from './plain-reader';
import { PlainWriter } from './plain-writer';

/** One of the ids that no Dubbo serialization uses. */
export const MSGPACK_ID = 30;

let loaded: typeof import('./general') | undefined;
const general = (): typeof import('./general') => (loaded ??= require('./general') as typeof import('./general'));

/** Most messages are plain data, and take one pass. At the first value that is not, the message starts over. */
class MsgpackWriter implements ValueWriter {
  private readonly plain = new PlainWriter();
  private readonly written: unknown[] = [];
  private general: GeneralWriter | undefined = undefined;

  write(value: unknown): void {
    if (this.general) return this.general.write(value);
    this.written.push(value);
    if (this.plain.write(value)) return;
    this.plain.abandon();
    this.general = new (general().GeneralWriter)();
    for (const each of this.written) this.general.write(each);
  }

  finish(): Uint8Array {
    return (this.general ?? this.plain).finish();
  }
}

export class MsgpackReader implements ValueReader {
  private next = 0;

  constructor(private readonly values: readonly unknown[]) {}

  get hasMore(): boolean {
    return this.next < this.values.length;
  }

  read(): unknown {
    if (!this.hasMore) throw new RangeError('the message has too few values');
    return this.values[this.next++];
  }
}

/** The format between two beanwire peers. Each message stands alone, so losing one never spoils the next. */
export const msgpack: Serialization = {
  id: MSGPACK_ID,
  writer: () => new MsgpackWriter(),
  reader: (bytes, start, end) =>
    new MsgpackReader(readPlain(bytes, start, end) ?? general().readGeneral(bytes, start, end)),
};
