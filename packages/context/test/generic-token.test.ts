import { contract, genericService, method, type Filter } from 'beanwire';
import { z } from 'zod';
import { startApp } from '../../../test-support/apps';
import { failureOf } from '../../../test-support/waiting';

let looks = 0;
const seen = z.string().refine(() => ++looks > 0);
const Vault = contract('org.example.Vault', { unlock: [method([seen], z.string()), method([z.int32()], z.string())] });
const service = { contract: Vault, ref: { unlock: async () => 'open' }, token: 'sesame' };

const CALLS: [name: string, types: string[] | null, args: unknown[]][] = [
  ['unlok', null, []],
  ['unlock', ['boolean'], [true]],
  ['unlock', null, [true]],
  ['unlock', ['int'], [1, 2]],
  ['unlock', null, ['a']],
];

async function referTo(url: string) {
  return (await startApp({ consumer: { timeout: 20_000 } })).refer(genericService('org.example.Vault'), { url });
}

test.each(['dubbo', 'tri', 'rest'])('over %s, $invoke checks the token before it looks for a method', async (name) => {
  const url = `${name}://127.0.0.1:${(await startApp({ protocol: { name, port: -1 }, services: [service] })).port}`;
  looks = 0;
  for (const query of ['', '?token=wrong']) {
    const stranger = await referTo(url + query);
    const errors = await Promise.all(CALLS.map((call) => failureOf(stranger.$invoke(...call))));
    expect(errors[0]).toMatchObject({ code: 'FORBIDDEN', outcome: 'not-run' });
    expect(new Set(errors.map(({ message }) => message)).size).toBe(1);
  }
  expect(looks).toBe(0);
  const friend = await referTo(`${url}?token=sesame`);
  expect(await friend.$invoke('unlock', null, ['a'])).toBe('open');
  await expect(friend.$invoke('unlok', null, [])).rejects.toThrow('Did you mean "unlock"');
});

test("where a user's filter checks the token, it decides, and no error names a method", async () => {
  const token: Filter = { always: true, provider: (next) => next };
  const { port } = await startApp({ services: [service], extensions: { filters: { token } } });
  const caller = await referTo(`dubbo://127.0.0.1:${port}`);
  expect(await caller.$invoke('unlock', null, ['a'])).toBe('open');
  for (const call of CALLS.slice(0, 4))
    expect((await failureOf(caller.$invoke(...call))).message).not.toContain('unlock');
});
