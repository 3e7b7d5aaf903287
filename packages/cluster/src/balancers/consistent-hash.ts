import { createHash } from 'node:crypto';
import type { Invocation } from '#core';
import { wholeNumber, type ClusterSite, type Provider } from '#extensions';
import { argumentText } from '../call-facts';

const DEFAULT_NODES = 160;
const MAX_NODES = 4096;
const POINTS_PER_DIGEST = 4;
/** A ring entry is one number: a 32-bit point, then the provider's position in the 21 bits that a double has left. */
const POSITIONS = 2 ** 21;

/** Hashing is most of a ring's cost, so a provider's points are kept for the next ring. */
const knownPoints = new WeakMap<Provider, Uint32Array>();

const md5 = (text: string): Buffer => createHash('md5').update(text).digest();

/** The ring has Dubbo's points, so that a Java consumer sends the same key to the same provider. */
export function consistentHash(providers: readonly Provider[], site: ClusterSite): (call: Invocation) => Provider {
  const nodes = Math.min(wholeNumber(site.parameter('hash.nodes'), DEFAULT_NODES), MAX_NODES);
  const perProvider = Math.max(1, Math.floor(nodes / POINTS_PER_DIGEST)) * POINTS_PER_DIGEST;
  const indexes = (site.parameter('hash.arguments') ?? '0')
    .split(',')
    .map((index) => wholeNumber(index.trim(), -1))
    .filter((index) => index >= 0);
  const ring = new Float64Array(providers.length * perProvider);
  providers.forEach((provider, position) =>
    pointsOf(provider, perProvider).forEach(
      (point, at) => (ring[position * perProvider + at] = point * POSITIONS + position),
    ),
  );
  ring.sort();

  return (call) => {
    let key = '';
    for (const index of indexes) key += argumentText(call, index) ?? '';
    const wanted = md5(key).readUInt32LE(0) * POSITIONS;
    let low = 0;
    for (let high = ring.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (ring[middle] < wanted) low = middle + 1;
      else high = middle;
    }
    return providers[ring[low % ring.length] % POSITIONS];
  };
}

function pointsOf(provider: Provider, count: number): Uint32Array {
  let points = knownPoints.get(provider);
  if (points?.length === count) return points;
  points = new Uint32Array(count);
  for (let at = 0; at < count; at += POINTS_PER_DIGEST) {
    const digest = md5(provider.address + at / POINTS_PER_DIGEST);
    for (let part = 0; part < POINTS_PER_DIGEST; part++) points[at + part] = digest.readUInt32LE(4 * part);
  }
  knownPoints.set(provider, points);
  return points;
}
