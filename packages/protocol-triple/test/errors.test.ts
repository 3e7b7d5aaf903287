import { contract, method, stream } from 'beanwire';
import { inspect } from 'node:util';
import { z } from 'zod';
import { freePort, startApp } from '../../../test-support/apps';
import { failureOf } from '../../../test-support/waiting';
import { collect } from './feed';
import { openSession, send } from './http';

class Locked extends Error {}

const Vault = contract(
  'test.Vault',
  { open: method([z.boolean()], z.void()), list: method([z.boolean()], stream(z.string())) },
  { errors: { 'test.Locked': Locked } },
);

function secretFrame(declared: boolean): never {
  throw new (declared ? Locked : Error)('it stays shut', { cause: new Error('the code is 0451') });
}

const ref = {
  open: secretFrame,
  async *list(declared: boolean) {
    yield 'gold';
    secretFrame(declared);
  },
};

/** What a caller learns from each kind of failure of each kind of method. */
async function errorsOver(url: string, serialization?: string) {
  const vault = await (await startApp({})).refer(Vault, { url, serialization, timeout: 20_000 });
  const calls = [true, false].flatMap((declared) => [vault.open(declared), collect(vault.list(declared))]);
  return (await Promise.all(calls.map(failureOf))).map((error) => inspect(error, { depth: 9 }));
}

test.each(['rest', 'tri and rest'])('rest sends no stack and no cause, on a port with %s', async (served) => {
  const names = served.split(' and ');
  const port = await freePort();
  await startApp({ protocols: names.map((name) => ({ id: name, name, port })), services: [{ contract: Vault, ref }] });
  for (const serialization of [undefined, 'hessian2', 'json']) {
    for (const error of await errorsOver(`rest://127.0.0.1:${port}`, serialization)) {
      expect(error).toContain('it stays shut');
      expect(error).not.toMatch(/secretFrame|code is 0451/);
    }
  }
  if (names.includes('tri'))
    for (const error of await errorsOver(`tri://127.0.0.1:${port}`)) expect(error).toContain('code is 0451');
});

test.each(['message', 'id'] as const)(
  'with errorDetail %s, no route tells more of an undeclared error',
  async (errorDetail) => {
    const port = await freePort();
    const protocols = ['tri', 'rest'].map((name) => ({ id: name, name, port }));
    const { logs } = await startApp({ protocols, services: [{ contract: Vault, ref, errorDetail }] });
    const told: string[] = [];
    for (const [name, serialization] of [['tri'], ['tri', 'hessian2'], ['rest'], ['rest', 'json']])
      told.push(...(await errorsOver(`${name}://127.0.0.1:${port}`, serialization)).slice(2));
    // A wrapper that holds false in Hessian, as a caller of another make sends it.
    const grpc = {
      body: Buffer.from('\0\0\0\0\x0d\n\x08hessian4\x12\x01F'),
      headers: { 'content-type': 'application/grpc' },
    };
    for (const path of ['/test.Vault/open', '/test.Vault/list']) {
      for (const to of [port, openSession(port)]) told.push(inspect(await send(to, path, { body: [false] })));
      told.push(inspect(await send(openSession(port), path, grpc)));
    }
    for (const text of told) {
      expect(text).not.toMatch(/secretFrame|code is 0451/);
      expect(text.includes('it stays shut')).toBe(errorDetail === 'message');
    }
    expect(logs.join()).toContain('secretFrame');
  },
);
