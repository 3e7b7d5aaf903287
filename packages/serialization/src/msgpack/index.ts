import { Packr } from 'msgpackr';
import type { Serialization, ValueReader, ValueWriter } from '../../../extensions/src';
import { inspectMessage } from './inspect';
import { Lowering } from './lowering';
import { Raising } from './raising';

/** One of the ids that no Dubbo serialization uses. */
export const MSGPACK_ID = 30;

/** Records are off: they generate code, and our own shapes do their job. */
const packr = new Packr({ useRecords: false });

class MsgpackWriter extends Lowering implements ValueWriter {
  private readonly nodes: unknown[] = [];

  write(value: unknown): void {
    this.nodes.push(this.lowerRoot(value));
  }

  finish(): Uint8Array {
    return packr.pack(this.nodes);
  }
}

class MsgpackReader extends Raising implements ValueReader {
  private readonly nodes: readonly unknown[];
  private next = 0;

  constructor(bytes: Buffer, start: number, end: number) {
    super(false);
    inspectMessage(bytes, start, end);
    const nodes: unknown = packr.unpack(bytes, { start, end });
    if (!Array.isArray(nodes)) throw new TypeError('the message is not an array');
    this.nodes = nodes;
  }

  read(): unknown {
    if (this.next === this.nodes.length) throw new RangeError('the message has too few values');
    return this.raise(this.nodes[this.next++]);
  }
}

/** The format between two beanwire peers. Each message stands alone, so losing one never spoils the next. */
export const msgpack: Serialization = {
  id: MSGPACK_ID,
  writer: () => new MsgpackWriter(),
  reader: (bytes, start, end) => new MsgpackReader(bytes, start, end),
};
