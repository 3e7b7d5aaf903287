import Ajv from 'ajv/dist/2020';
import { callback, contract, method, stream } from 'beanwire';
import { startTestApp } from 'beanwire/testing';
import fc from 'fast-check';
import { inspect } from 'node:util';
import { z } from 'zod';
import { copyValue } from '#serialization';
import { stringifyJson } from '#serialization/json';
import { freePort, startApp } from '../../../test-support/apps';
import { startHttp1Proxy, startHttp2Proxy } from '../../../test-support/http-proxies';
import { LEAVES, transforms, wrap, wrappedCase, WRAPPERS, type ValueCase } from '../../../test-support/value-cases';
import { onCleanup } from '../../../test-support/waiting';

const seed = Number(process.env.FUZZ_SEED ?? 1);
const numRuns = Number(process.env.FUZZ_RUNS ?? 30);
const CASES_PER_CONTRACT = 40;

/** Every kind alone, every wrapper, and a random choice of the crossings. */
const cases = [
  ...LEAVES,
  ...Object.keys(WRAPPERS).map((name, index) => wrap(name, LEAVES[(index * 7 + seed) % LEAVES.length])),
  ...fc.sample(wrappedCase, { seed, numRuns }),
];
const batches = Array.from({ length: Math.ceil(cases.length / CASES_PER_CONTRACT) }, (_, index) =>
  cases.slice(index * CASES_PER_CONTRACT, (index + 1) * CASES_PER_CONTRACT),
);

class Refused extends Error {
  constructor(readonly detail: unknown) {
    super('refused');
  }
}

/** What the provider answers with, and what it or a callback last received. */
const state: { given?: unknown; seen?: unknown } = {};

async function* only(item: unknown) {
  yield item;
}

async function first(items: AsyncIterable<unknown>): Promise<unknown> {
  const all = [];
  for await (const item of items) all.push(item);
  expect(all).toHaveLength(1);
  return all[0];
}

/** Each place where a value may stand. `use` returns the value as it was received there. */
const PLACES: Record<string, { declare(schema: any, at: number): any; serve: any; use(call: any): Promise<unknown> }> =
  {
    argument: {
      declare: (schema) => method([schema], z.void()),
      serve: (value: unknown) => void (state.seen = value),
      use: (call) => call(state.given).then(() => state.seen),
    },
    result: { declare: (schema) => method([], schema), serve: () => state.given, use: (call) => call() },
    item: {
      declare: (schema) => method([], stream(schema)),
      serve: () => only(state.given),
      use: (call) => first(call()),
    },
    sentItem: {
      declare: (schema) => method([stream(schema)], z.void()),
      serve: async (items: AsyncIterable<unknown>) => void (state.seen = await first(items)),
      use: (call) => call(only(state.given)).then(() => state.seen),
    },
    callback: {
      declare: (schema, at) =>
        method([callback(contract(`test.Listener${at}`, { on: method([schema], z.void()) }))], z.void()),
      serve: (listener: any) => listener.on(state.given),
      use: (call) => call({ on: (value: unknown) => void (state.seen = value) }).then(() => state.seen),
    },
    field: {
      declare: (schema) =>
        method([], z.void(), { errors: { 'test.Refused': { type: Refused, fields: { detail: schema } } } }),
      serve: () => Promise.reject(new Refused(state.given)),
      use: (call) =>
        call().then(null, (error: unknown) => (error instanceof Refused ? error.detail : Promise.reject(error))),
    },
  };
const UNARY = ['argument', 'result', 'field'];
const CONTRACTS = { dubbo: [...UNARY, 'callback'], tri: [...UNARY, 'item', 'sentItem'], rest: [...UNARY, 'item'] };
type Protocol = keyof typeof CONTRACTS;

function serviceOf(protocol: Protocol, batch: readonly ValueCase[]) {
  const each = (make: (place: string, schema: unknown, at: number) => unknown): any =>
    Object.fromEntries(
      batch.flatMap(({ schema }, at) => CONTRACTS[protocol].map((place) => [place + at, make(place, schema, at)])),
    );
  const methods = each((place, schema, at) => PLACES[place].declare(schema, at));
  return { contract: contract(`test.Over_${protocol}`, methods), ref: each((place) => PLACES[place].serve), protocol };
}

async function startRoutes(batch: readonly ValueCase[]) {
  const names = Object.keys(CONTRACTS) as Protocol[];
  const ports = { dubbo: await freePort(), tri: await freePort(), rest: await freePort() };
  const services = names.map((name) => serviceOf(name, batch));
  const provider = await startApp({ protocols: names.map((name) => ({ name, port: ports[name] })), services });
  const consumer = await startApp({});
  const kit = await startTestApp({ protocols: names.map((name) => ({ name })), services });
  onCleanup(() => kit.close());
  const contractOf = (protocol: Protocol): any => services[names.indexOf(protocol)].contract;
  const timeout = 30_000;
  const refer = (protocol: Protocol, serialization?: string, port = ports[protocol]) =>
    consumer.refer(contractOf(protocol), { url: `${protocol}://127.0.0.1:${port}`, serialization, timeout });
  const routes: [name: string, Protocol, reference: any][] = [
    ['dubbo', 'dubbo', await refer('dubbo')],
    ['dubbo again, which is packed', 'dubbo', await refer('dubbo')],
    ['dubbo with Hessian', 'dubbo', await refer('dubbo', 'hessian2')],
    ['tri', 'tri', await refer('tri')],
    ['tri with Hessian', 'tri', await refer('tri', 'hessian2')],
    ['tri through a proxy', 'tri', await refer('tri', undefined, await startHttp2Proxy(ports.tri))],
    ['rest with JSON', 'rest', await refer('rest', 'json')],
    ['rest through a proxy', 'rest', await refer('rest', undefined, await startHttp1Proxy(ports.rest))],
    ['in process', 'tri', await provider.refer(contractOf('tri'), { scope: 'local', timeout })],
    ['the test kit', 'dubbo', await kit.client(contractOf('dubbo'), { timeout })],
  ];
  return { routes, base: `http://127.0.0.1:${ports.rest}` };
}

/** The values of a case that zod accepts, each with what zod makes of it. */
async function samplesOf({ schema, values }: ValueCase) {
  const samples = [];
  for (const sample of new Set(fc.sample(values, { seed, numRuns: 3 }))) {
    // Zod parses an object that is shared only once, and a copy shares none.
    const given = copyValue(sample);
    transforms.count = 0;
    const parsed = await z.safeParseAsync(schema, given);
    if (parsed.success) samples.push({ given, parsed: parsed.data, runs: transforms.count });
  }
  return samples;
}

const show = (value: unknown) => inspect(value, { depth: 9, compact: true, breakLength: Infinity });

function isEqual(one: unknown, other: unknown): boolean {
  try {
    expect(one).toEqual(other);
    return true;
  } catch {
    return false;
  }
}

test.each(batches.map((batch, index) => [index, batch] as const))(
  'schemas give one value on every route, and a true description: batch %d',
  async (_, batch) => {
    const { routes, base } = await startRoutes(batch);
    const document: any = await (await fetch(`${base}/openapi.json`)).json();
    const ajv = new Ajv({ strict: false, validateFormats: false, unicodeRegExp: false }).addSchema(document, 'api');
    const fits = (json: string, name: string, pointer: string) =>
      ajv.getSchema(`api#/paths/~1test.Over_rest~1${name}/post/${pointer}/content/application~1json/schema`)!(
        JSON.parse(json),
      );
    const problems: string[] = [];
    let checked = 0;

    for (const [at, each] of batch.entries()) {
      for (const { given, parsed, runs } of await samplesOf(each)) {
        const report = (where: string, what: string) => problems.push(`${each.name} ${show(given)}, ${where}: ${what}`);
        state.given = given;
        for (const [route, protocol, reference] of routes) {
          for (const place of CONTRACTS[protocol]) {
            // An error's fields are the class's own on both sides, and are not parsed. Java's formats drop unknown keys.
            if (place === 'field' && show(given).includes('secret')) continue;
            const [wanted, wantedRuns] = place === 'field' ? [given, 0] : [parsed, runs];
            [transforms.count, state.seen] = [0, 'nothing'];
            const got = await PLACES[place].use(reference[place + at]).catch((error) => error.message);
            if (!isEqual(got, wanted)) report(`${place} over ${route}`, `${show(got)} is not ${show(wanted)}`);
            else if (transforms.count !== wantedRuns)
              report(`${place} over ${route}`, `${transforms.count} transforms`);
            checked++;
          }
        }
        const response = await fetch(`${base}/test.Over_rest/result${at}`, { method: 'POST' });
        const body = await response.text();
        if (response.status !== 204 && body !== stringifyJson(parsed)) report('plain HTTP', body);
        else if (response.status !== 204 && !fits(body, `result${at}`, 'responses/200')) report('OpenAPI', body);
        if (!each.isUntyped && !fits(stringifyJson([given]), `argument${at}`, 'requestBody'))
          report('OpenAPI', 'the request');
      }
    }
    expect(problems.slice(0, 60)).toEqual([]);
    expect(checked).toBeGreaterThan(batch.length * routes.length);
  },
  180_000,
);
