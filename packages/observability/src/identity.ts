import { networkInterfaces } from 'node:os';
import type { Runtime } from '#extensions';

export const VERSION = (require('../../../package.json') as { version: string }).version;

/** The address by which others know this process: the one that it advertises, or else its first outward one. */
export function ownHost(runtime: Runtime): string {
  const [record] = runtime.services.flatMap(({ records }) => records);
  const isOutward = ({ family, internal }: { family: string; internal: boolean }): boolean =>
    family === 'IPv4' && !internal;
  return (
    record?.host ??
    Object.values(networkInterfaces())
      .flatMap((each) => each ?? [])
      .find(isOutward)?.address ??
    '127.0.0.1'
  );
}
