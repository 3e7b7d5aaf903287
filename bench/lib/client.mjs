// Runs in the client's process: drives a contender, and checks every reply.
import { withoutCodec, WORKLOADS } from './workloads.mjs';

let contender;
let methods;
const callers = new Map();

export async function connect(moduleUrl, ports, options) {
  contender = await import(moduleUrl);
  methods = await contender.connect(ports[0], { ...options, ports });
}

function callerOf(name) {
  if (!callers.has(name)) {
    const { method, count, make, same } = contender.hasNoCodec ? withoutCodec(WORKLOADS[name]) : WORKLOADS[name];
    callers.set(name, { send: methods[method], values: Array.from({ length: count }, (_, n) => make(n)), same });
  }
  return callers.get(name);
}

/** Keeps `inFlight` calls going for `seconds`, or until `calls` were made. Returns the calls per second. */
export async function throughput(workload, inFlight, seconds, calls = Infinity) {
  const { send, values, same } = callerOf(workload);
  const start = performance.now();
  let made = 0;
  const timer = setTimeout(() => (calls = 0), seconds * 1000);
  const lane = async () => {
    while (made < calls) {
      const value = values[made++ % values.length];
      if (!same(value, await send(value))) throw new Error(`A reply to "${workload}" was wrong.`);
    }
  };
  await Promise.all(Array.from({ length: inFlight }, lane));
  clearTimeout(timer);
  return made / ((performance.now() - start) / 1000);
}

/** Offers `rate` calls a second, whether or not replies keep up. Returns the 99th percentile in milliseconds. */
export async function latency(workload, rate, seconds) {
  const { send, values, same } = callerOf(workload);
  const latencies = new Float64Array(Math.floor(rate * seconds));
  const start = performance.now();
  let finished = 0;
  return new Promise((resolve, reject) => {
    const issue = async (index) => {
      const value = values[index % values.length];
      if (!same(value, await send(value))) throw new Error(`A reply to "${workload}" was wrong.`);
      // From the millisecond in which it was due, so that a client that falls behind is charged for it.
      latencies[index] = performance.now() - (start + Math.floor((index / rate) * 1000));
      if (++finished === latencies.length) resolve(latencies.sort()[Math.floor(latencies.length * 0.99)]);
    };
    let next = 0;
    const timer = setInterval(() => {
      const due = Math.min(latencies.length, Math.floor((Math.floor(performance.now() - start) + 1) * (rate / 1000)));
      while (next < due) issue(next++).catch(reject);
      if (next === latencies.length) clearInterval(timer);
    }, 1);
  });
}
