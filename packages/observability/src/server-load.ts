import type { Runtime, ServerLoad } from '#extensions';

/** The queue that the application's servers share, if it has any. */
export function loadOf({ servers }: Runtime): ServerLoad | undefined {
  return servers.find(({ server }) => server.load)?.server.load;
}
