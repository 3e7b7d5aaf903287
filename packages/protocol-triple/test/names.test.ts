import { contract, method } from 'beanwire';
import { z } from 'zod';
import { startApp } from '../../../test-support/apps';
import { send } from './http';

const Named = contract('test.Named', { name: method([], z.string()) });
const KEYS = [
  { group: '', version: '1.0.0' },
  { group: '', version: '2.0.0+b7' },
  { group: '', version: '2.0.0%2Bb7' },
  { group: 'café 50%', version: '1.0.0' },
  { group: '华东', version: '1.0.0' },
];

async function provide(name: string) {
  const services = KEYS.map((key) => ({ contract: Named, ref: { name: () => JSON.stringify(key) }, ...key }));
  return (await startApp({ protocol: { name, port: -1 }, services })).port;
}

test.each([['tri'], ['rest'], ['rest', 'json']].map(([name, serialization]) => ({ name, serialization })))(
  'any group and version reach their own export over $name, serialization $serialization',
  async ({ name, serialization }) => {
    const url = `${name}://127.0.0.1:${await provide(name)}`;
    const consumer = await startApp({});
    for (const key of KEYS) {
      const named = await consumer.refer(Named, { url, serialization, timeout: 20_000, ...key });
      expect(JSON.parse(await named.name())).toEqual(key);
    }
  },
);

test('a header names an export as it stands, or else percent-encoded', async () => {
  const port = await provide('tri');
  const ask = async (group: string, version: string) => {
    const headers = { 'tri-service-group': group, 'tri-service-version': version };
    return JSON.parse((await send(port, '/test.Named/name', { body: Buffer.from('[]'), headers })).json);
  };
  for (const key of KEYS.slice(0, 4)) expect(await ask(key.group, key.version)).toEqual(key);
  for (const key of KEYS.slice(3)) expect(await ask(encodeURIComponent(key.group), key.version)).toEqual(key);
});
