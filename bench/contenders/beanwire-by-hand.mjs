// A direct reference to each server, and the caller picks one at random: a cluster's traffic without the cluster.
import { connect as connectToOne } from './beanwire.mjs';

export { serve } from './beanwire.mjs';

export async function connect(_port, options) {
  const references = await Promise.all(options.ports.map((port) => connectToOne(port, { ...options, direct: true })));
  return { small: (value) => references[Math.floor(Math.random() * references.length)].small(value) };
}
