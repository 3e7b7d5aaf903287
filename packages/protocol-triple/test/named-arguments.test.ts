import { contract, method } from 'beanwire';
import { z } from 'zod';
import { startApp } from '../../../test-support/apps';

const safe = { idempotent: true };
const User = z.object({ name: z.string(), age: z.int().optional() });

const methods = {
  greet: method([z.string()], z.unknown(), safe),
  search: method([z.string(), z.int().optional(), z.array(z.boolean()).optional()], z.unknown(), {
    ...safe,
    names: ['text', 'limit', 'flags'],
  }),
  add: method([z.int(), z.int()], z.unknown(), safe),
  match: method([User], z.unknown(), { ...safe, names: ['user'] }),
  none: method([], z.unknown(), safe),
  maybe: method([z.string().optional()], z.unknown()),
  find: [
    method([z.int()], z.unknown(), { ...safe, names: ['id'] }),
    method([z.string()], z.unknown(), { ...safe, names: ['name'] }),
    method([z.boolean()], z.unknown(), { names: ['purge'] }),
  ],
};
abstract class Lookup extends contract('test.Lookup', methods) {}

async function start() {
  const answer = (...all: unknown[]) => all.slice(0, -1).filter((each) => each !== undefined);
  const ref = Object.fromEntries(Object.keys(methods).map((name) => [name, answer]));
  const { port } = await startApp({ protocol: { name: 'tri', port: -1 }, services: [{ contract: Lookup, ref }] });
  return async (line: string) => {
    const [verb, path, body] = line.split(' ');
    const headers = { 'content-type': 'application/json', connection: 'close' };
    const response = await fetch(`http://127.0.0.1:${port}/test.Lookup/${path}`, { method: verb, body, headers });
    const json: any = await response.json();
    return response.ok ? json : `${response.status} ${json.message}`;
  };
}

test('arguments come by position, by name or as fields, with or without a trailing slash', async () => {
  const send = await start();
  const cases: [string, unknown][] = [
    ['POST greet/ ["Ada"]', ['Ada']],
    ['POST greet/ {"name":"Ada"}', ['Ada']],
    ['POST greet?name=Ada', ['Ada']],
    ['GET greet/?name=A+%C3%A9', ['A é']],
    ['GET greet?arg0=7&_=1', ['7']],
    ['GET search?limit=3&text=x&flags=true&flags=false&other=1', ['x', 3, [true, false]]],
    ['POST search {"limit":3,"arg0":"x"}', ['x', 3]],
    ['GET add?arg1=2&arg0=1', [1, 2]],
    ['GET match?name=Ada&age=36&__proto__=x', [{ name: 'Ada', age: 36 }]],
    ['GET match?user={"name":"Ada"}', [{ name: 'Ada' }]],
    ['POST match {"name":"Ada"}', [{ name: 'Ada' }]],
    ['GET none?_=1', []],
    ['POST maybe?trace=1', []],
    ['GET find?id=7', [7]],
    ['GET find?name=7', ['7']],
    ['POST find {"purge":true}', [true]],
  ];
  for (const [line, expected] of cases) expect([line, await send(line)]).toEqual([line, expected]);
});

test('GET reaches only idempotent methods, and a wrong query says what is wrong', async () => {
  const send = await start();
  const cases: [string, RegExp][] = [
    ['GET maybe?arg0=x', /^405 .*idempotent/],
    ['GET $invoke?arg0=maybe', /^405/],
    ['GET find?purge=true', /^400 .*none of the overloads/],
    ['PUT greet ["Ada"]', /^405 .*GET, POST/],
    ['GET add?a=1&b=2', /^400 .*"a" in the query.*arg0, arg1/],
    ['GET add?arg0=1&arg1=x', /^400/],
    ['GET greet?name=a&name=b', /^400/],
    ['GET greet?name=%ff', /^400 .*percent-encoded/],
    ['GET match?user={', /^400/],
    ['GET greet//', /^404/],
  ];
  for (const [line, expected] of cases)
    expect([line, await send(line)]).toEqual([line, expect.stringMatching(expected)]);
});

test.each([[['a']], [['a', 'a']], [['a', 'b c']], [['a', '__proto__']], ['ab']])(
  'the names %j are refused',
  (names: any) => {
    expect(() => contract('test.Bad', { add: method([z.int(), z.int()], z.int(), { names }) })).toThrow(
      /Method add of contract test.Bad needs 2 different identifiers/,
    );
  },
);
