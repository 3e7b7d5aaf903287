import { choose } from '../lib/choice.mjs';
import { withPairs } from '../lib/pairs.mjs';
import { formatNumber, listFigures, median, quantile } from '../lib/rounds.mjs';

/** This is beanwire's default timeout. The peers have none, and are given the same. */
const DEADLINE = 1000;
/** The load before and after an overload, as a share of the capacity. */
const CALM = 0.3;
/** Latency is judged in spans of this many milliseconds. */
const SPAN = 250;
/** A run is unsound if its client fell further behind, in milliseconds, or its capacity was a lower share of the ceiling. */
const [MOST_LAG, LEAST_CAPACITY] = [100, 0.8];

const beanwire = (protocol, serialization) => ({
  file: 'beanwire',
  protocol,
  quiet: true,
  ...(serialization && { reference: { serialization, shedding: false } }),
});
const PROTOCOLS = { dubbo: beanwire('dubbo'), tri: beanwire('tri'), rest: beanwire('rest') };
/** These send what Java and plain HTTP callers send, and like them they do not hold back after a refusal. */
const FOREIGN = { hessian: beanwire('dubbo', 'hessian2'), json: beanwire('rest', 'json') };
const PEERS = { Moleculer: { file: 'moleculer' }, NestJS: { file: 'nest' }, 'grpc-js': { file: 'grpc' } };
const CONTENDERS = { ...PROTOCOLS, ...FOREIGN, ...PEERS };

/** Each allows about 100 calls a second. */
const METHODS = {
  cpu: { title: 'a method bound by the CPU', cost: { kind: 'cpu', ms: 10 } },
  pool: { title: 'a method that waits on a pool', cost: { kind: 'pool', ms: 20, size: 2 } },
};

export default async function overload({ quick, only }) {
  const all = Object.keys(METHODS).flatMap((method) =>
    Object.keys(CONTENDERS).flatMap((name) =>
      loadsOf(name, quick && !only).map((load) => ({
        method,
        name,
        load,
        words: [name.toLowerCase(), method, `${load}x`],
      })),
    ),
  );
  const chosen = choose([...all, { words: ['adaptive'] }], only);

  // The pool's runs hardly use the CPU, so they go on beside the others.
  const lanes = Object.keys(METHODS).map(async (method) => {
    const runs = [];
    for (const scenario of chosen.filter((each) => each.method === method))
      runs.push({ ...scenario, ...(await measure(scenario, quick)) });
    return runs;
  });
  const runs = (await Promise.all(lanes)).flat();
  const rows = runs.length > 0 ? [...runs.flatMap(rowsOf), ...validityRows(runs)] : [];
  if (chosen.some(({ method }) => !method)) rows.push(await slowProviderRow(quick));
  return rows;
}

function loadsOf(name, isShortened) {
  if (name in FOREIGN) return isShortened ? [] : [3, 10];
  if (name in PEERS && isShortened) return [3];
  return isShortened ? [3, 10] : [0.5, 1, 3, 10];
}

/** Each load gets new processes, since a provider that has collapsed may need a minute to recover. */
function measure({ method, name, load }, quick) {
  const contender = { ...CONTENDERS[name], cost: METHODS[method].cost, deadline: DEADLINE };
  return withPairs({ contender }, async ({ contender: { client } }) => {
    const capacity = await measureCapacity(client, ceilingOf(method));
    const seconds = load <= 1 ? 2 : quick ? 3 : 4;
    const fallsBack = load > 1 && !(name in PEERS && quick);
    const phases = [
      { rate: capacity * CALM, seconds: fallsBack ? 0.5 : 0 },
      { rate: capacity * load, seconds },
      { rate: capacity * CALM, seconds: fallsBack ? 2 : 0 },
    ];
    const [before, during, after] = await client.call('offer', 'small', phases, DEADLINE);

    // Until the first deadline passes, even a collapsing provider succeeds. After the end, a queue would add to the count.
    const counted = during.filter(({ failure, ended }) => !failure && ended >= DEADLINE && ended < seconds * 1000);
    const lags = [...during, ...after].map(({ due, sent }) => sent - due);
    return {
      capacity,
      successes: counted.length / (seconds - DEADLINE / 1000),
      outcomes: countOutcomes(during),
      lag: quantile(lags, 0.99),
      recovery: fallsBack ? recoveryOf(before, after) : undefined,
    };
  });
}

/** The calls per second that a method would allow if calls cost nothing else. */
function ceilingOf(method) {
  const { ms, size = 1 } = METHODS[method].cost;
  return (size * 1000) / ms;
}

/** A capacity that is too low would make the load light and the target easy. So the best round counts, and a poor one earns more. */
async function measureCapacity(client, ceiling) {
  await client.call('throughput', 'small', 4, 10, 8);
  let best = 0;
  for (let round = 0; round < 2 || (round < 8 && best < 0.9 * ceiling); round++)
    best = Math.max(best, await client.call('throughput', 'small', 4, 0.4));
  return best;
}

function countOutcomes(calls) {
  const counts = {};
  for (const { failure = 'succeeded' } of calls) counts[failure] = (counts[failure] ?? 0) + 1;
  return counts;
}

function medianLatency(calls) {
  return median(calls.map(({ failure, sent, ended }) => (failure ? Infinity : ended - sent)));
}

/** The time from which every span is normal, or Infinity if the last one is not. */
function recoveryOf(before, after) {
  const usual = medianLatency(before);
  if (usual === Infinity) throw new Error('Most calls failed before the overload began.');
  const limit = usual * 2 + 20;
  const spans = [];
  for (const call of after) (spans[Math.floor(call.due / SPAN)] ??= []).push(call);
  const lastBad = spans.findLastIndex((calls) => calls.some(({ failure }) => failure) || medianLatency(calls) > limit);
  return {
    limit,
    seconds: lastBad === spans.length - 1 ? Infinity : ((lastBad + 1) * SPAN) / 1000,
    outcomes: countOutcomes(after),
  };
}

function rowsOf({ method, name, load, capacity, successes, outcomes, recovery, lag }) {
  const isSound = lag <= MOST_LAG && capacity >= LEAST_CAPACITY * ceilingOf(method);
  const isJudged = !(name in PEERS) && load > 1;
  const title = `${name}, ${method}, ${load}× capacity${isSound ? '' : ' (unsound run)'}`;
  const success = {
    name: `${title}: successes, × capacity`,
    value: successes / capacity,
    target: isJudged ? 0.85 : undefined,
    detail: `${listFigures({ capacity, successes }, 'calls/s')}; in all, ${listFigures(outcomes, 'calls')}`,
    point: name in FOREIGN ? undefined : { panel: METHODS[method].title, line: name, isPeer: name in PEERS, load },
  };
  if (!recovery) return [success];
  return [
    success,
    {
      name: `${title}: seconds until latency is normal again`,
      value: recovery.seconds,
      target: isJudged ? 1 : undefined,
      atMost: true,
      detail: `normal is up to ${formatNumber(recovery.limit)} ms; after the fall, ${listFigures(recovery.outcomes, 'calls')}`,
    },
  ];
}

function validityRows(runs) {
  const detail = 'in the worst run. A miss means that the machine was too busy, or that calls cost too much';
  return [
    {
      name: 'how far the client fell behind, in ms at the 99th percentile',
      value: Math.max(...runs.map(({ lag }) => lag)),
      target: MOST_LAG,
      atMost: true,
      detail,
    },
    {
      name: 'capacity: × what the method alone allows',
      value: Math.min(...runs.map(({ method, capacity }) => capacity / ceilingOf(method))),
      target: LEAST_CAPACITY,
      detail,
    },
  ];
}

function slowProviderRow(quick) {
  const servers = [2, 2, 120].map((ms) => ({ cost: { kind: 'wait', ms } }));
  const cluster = { file: 'beanwire', servers, reference: { loadbalance: 'adaptive' } };
  return withPairs({ cluster }, async ({ cluster: { client, servers } }) => {
    const offer = (seconds) => client.call('offer', 'small', [{ rate: 200, seconds }], DEADLINE);
    const started = () => Promise.all(servers.map((server) => server.call('callsStarted')));
    await offer(1);
    const before = await started();
    const [calls] = await offer(quick ? 4 : 12);
    const after = await started();
    if (after.includes(0)) throw new Error('One of the three providers was never tried.');
    const [first, second, slow] = after.map((count, index) => count - before[index]);
    return {
      name: 'adaptive, one of three providers 60× slower: its share of the calls, in %',
      value: (100 * slow) / (first + second + slow),
      target: 1,
      atMost: true,
      detail: `${listFigures({ first, second, slow }, 'calls')}; ${listFigures(countOutcomes(calls), 'calls')}`,
    };
  });
}
