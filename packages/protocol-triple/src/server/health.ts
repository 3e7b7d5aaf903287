import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { contract, describeContract, method, RpcError, stream, type Invocation } from '#core';
import type { ProviderCodec } from '../codec/codec';
import { allocateFrame, PREFIX_SIZE } from '../wire/framing';
import { readFields } from '../wire/protobuf';
import type { Target } from './services';

export const HEALTH_PATH = '/grpc.health.v1.Health/';

const SERVING = 1;
const NOT_SERVING = 2;
const SERVICE_UNKNOWN = 3;
const WATCH_INTERVAL = 100;
const MAX_MESSAGE = 4096;

export interface HealthSource {
  readonly serving: boolean;
  readonly closing: boolean;
  exports(name: string): boolean;
}

const codec: ProviderCodec = {
  readRequest: (message) => ({ overload: 0, args: [codec.readItem(message)] }),
  readItem: (message) => readFields(message)[0].at(-1)?.toString() ?? '',
  frameFault: () => undefined,
  frameReply(_call, status) {
    const frame = allocateFrame(2);
    // Field 1, a varint.
    frame.set([8, status as number], PREFIX_SIZE);
    return frame;
  },
};

/** gRPC's health service, by path. The empty name stands for the whole port. */
export function healthTargets(source: HealthSource): ReadonlyMap<string, Target> {
  const statusOf = (name: unknown): number =>
    name !== '' && !source.exports(name as string) ? SERVICE_UNKNOWN : source.serving ? SERVING : NOT_SERVING;

  function check(call: Invocation): Promise<number> {
    const status = statusOf(call.args[0]);
    call.ran = true;
    return status === SERVICE_UNKNOWN
      ? Promise.reject(new RpcError('NOT_FOUND', 'this port exports no service of that name.'))
      : Promise.resolve(status);
  }

  async function* watch({ args, signal }: Invocation): AsyncIterable<number> {
    for (let last: number | undefined; ; await sleep(WATCH_INTERVAL, undefined, { signal })) {
      const { closing } = source;
      const status = statusOf(args[0]);
      if (status !== last) yield (last = status);
      // An open watch would hold up the stop.
      if (closing) return;
    }
  }

  const { methods } = describeContract(
    contract('grpc.health.v1.Health', {
      Check: method([z.string()], z.int()),
      Watch: method([z.string()], stream(z.int())),
    }),
  );
  return new Map(
    methods.map((each): [string, Target] => {
      const invoker = each.streams ? (call: Invocation) => Promise.resolve(watch(call)) : check;
      const overloads = [{ method: each, invoker, timeout: 0 }];
      return [
        HEALTH_PATH + each.name,
        { group: '', version: '', overloads, codec: () => codec, requestLimit: MAX_MESSAGE, replyLimit: MAX_MESSAGE },
      ];
    }),
  );
}
