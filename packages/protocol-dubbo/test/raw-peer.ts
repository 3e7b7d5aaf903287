import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { eventually, onCleanup } from '../../../test-support/waiting';
import { msgpack } from '#serialization';

export const REQUEST = 0xc0 | 30;

export function frame(flags: number, id: bigint, body: Uint8Array, { length = body.length, status = 0 } = {}): Buffer {
  const header = Buffer.from([0xda, 0xbb, flags, status, ...new Array(12).fill(0)]);
  header.writeBigInt64BE(id, 4);
  header.writeUInt32BE(length, 12);
  return Buffer.concat([header, body]);
}

export function message(...values: unknown[]): Uint8Array {
  const writer = msgpack.writer();
  for (const value of values) writer.write(value);
  return writer.finish();
}

/** Collects the frames that arrive on a socket, without the code under test. */
export function framesOf(socket: Socket, onFrame?: (frame: any) => void) {
  const frames: { flags: number; status: number; id: bigint; body: Buffer }[] = [];
  let pending = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= 16 && pending.length >= 16 + pending.readUInt32BE(12)) {
      const end = 16 + pending.readUInt32BE(12);
      frames.push({
        flags: pending[2],
        status: pending[3],
        id: pending.readBigInt64BE(4),
        body: pending.subarray(16, end),
      });
      pending = pending.subarray(end);
      onFrame?.(frames.at(-1));
    }
  });
  return frames;
}

export async function rawClient(port: number) {
  const socket = connect(port, '127.0.0.1').on('error', () => undefined);
  onCleanup(() => socket.destroy());
  await once(socket, 'connect');
  const frames = framesOf(socket);
  const replyTo = async (id: bigint) =>
    (await eventually(() => frames.find((each) => each.id === id) ?? false)) as (typeof frames)[0];
  return { socket, frames, replyTo, closed: () => eventually(() => socket.closed) };
}
