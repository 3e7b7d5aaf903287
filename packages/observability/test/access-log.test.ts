import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { startApp, tempFolder } from '../../../test-support/apps';
import { eventually, failureOf } from '../../../test-support/waiting';
import { Shop, shopAt, shopService } from './support';

test('true logs each call with its caller, outcome and duration, and no argument', async () => {
  const app = await startApp({
    provider: { accesslog: true },
    services: [shopService({ version: '2' }), shopService({ accesslog: false })],
  });
  const remote = await shopAt(app.port, {}, { version: '2' });
  app.logs.length = 0;
  await remote.buy('a secret');
  await failureOf(remote.buy('nothing'));
  await failureOf(remote.buy(7 as any));
  await (await shopAt(app.port)).buy('unlogged');
  const line = (outcome: string) =>
    expect.stringMatching(`^info: 127.0.0.1:\\d+ -> org.example.Shop:2 buy ${outcome} [\\d.]+ ms$`);
  expect(app.logs).toEqual(['OK', 'SoldOut', 'INVALID_ARGUMENT'].map(line));
});

test('a file gets its folder, survives rotation, and is complete after close', async () => {
  const file = join(tempFolder(), 'logs/access.log');
  const app = await startApp({
    protocols: [
      { id: 'a', port: -1, accesslog: file },
      { id: 'b', port: -1 },
    ],
    services: [shopService()],
  });
  const remote = await shopAt(app.port);
  await remote.buy('pear');
  await eventually(() =>
    expect(readFileSync(file, 'utf8')).toMatch(/^\d{4}-\S+Z 127.0.0.1:\d+ -> org.example.Shop buy OK \S+ ms\n$/),
  );
  renameSync(file, `${file}.1`);
  await Promise.all(Array.from({ length: 500 }, () => remote.buy('plum')));
  await app.close();
  expect(readFileSync(file, 'utf8').match(/ buy OK /g)).toHaveLength(500);
});

test('a service that is exported later can have one', async () => {
  const app = await startApp({});
  await app.export(Shop, shopService().ref, { accesslog: 'default' });
  await (await app.refer(Shop)).buy('pear');
  expect(app.logs.at(-1)).toContain('in-process -> org.example.Shop buy OK');
});

test('a file that cannot be written fails the start; one that breaks later only warns', async () => {
  const folder = tempFolder({ taken: '', 'logs/access.log': '' });
  const error = await failureOf(startApp({ services: [shopService({ accesslog: join(folder, 'taken/access.log') })] }));
  expect(error.message).toMatch(/services\[0\].*access.log cannot be written/);

  const app = await startApp({ services: [shopService({ accesslog: join(folder, 'logs/access.log') })] });
  renameSync(join(folder, 'logs'), join(folder, 'moved'));
  expect(await (await shopAt(app.port)).buy('pear')).toBe('one pear');
  await eventually(() => expect(app.logs.at(-1)).toMatch(/^warn: The accesslog .* lost 1 lines/));
});
