import {
  chmodSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../../../test-support/apps';
import { Child } from '../../../test-support/processes';
import {
  answerers,
  consumerRecord,
  follow,
  Greeter,
  openRegistry,
  providerRecord,
  registrySuite,
  startGreeter,
} from '../../../test-support/registry-suite';
import { eventually, onCleanup } from '../../../test-support/waiting';

registrySuite('local', async () => {
  const folder = tempFolder();
  return { registry: { address: `local://${folder}` }, loseData: async () => rmSync(folder, { recursive: true }) };
});

function place() {
  const root = tempFolder();
  return { root, registry: { address: `local://${root}` }, folder: join(root, 'dubbo/org.example.Greeter/providers') };
}

function startProviderProcess(options: object, env = {}): Child {
  const script = `
    const { bootstrap, contract, method } = require('beanwire');
    const { z } = require('zod');
    const Greeter = contract('org.example.Greeter', { sayHello: method([z.string()], z.string()) });
    bootstrap({ protocol: { port: -1 }, ...${JSON.stringify(options)} })
      .then((app) => app.export(Greeter, { sayHello: async () => 'child' }))`;
  return new Child(process.execPath, ['-e', script], { env });
}

test("a killed provider's entry does no harm, and is cleared away", async () => {
  const { registry, folder } = place();
  const child = startProviderProcess({ registry });
  await child.waitFor(/Exported/);
  const { port } = await startGreeter('survivor', { registry });
  const consumer = await openRegistry({ registry });
  const seen = await follow(consumer.registry);
  const greeter = await consumer.app.refer(Greeter);
  await eventually(async () => expect(await answerers(greeter)).toEqual(['child', 'survivor']));
  await child.stop('SIGKILL');
  expect(await answerers(greeter)).toEqual(['survivor']);
  await seen.reaches(port);
  expect(readdirSync(folder)).toHaveLength(1);
});

test('an entry that is no longer renewed is dead, though its process id is in use', async () => {
  const { registry: address, folder } = place();
  const { registry } = await openRegistry({ registry: address });
  const undo = await registry.register(providerRecord(1));
  const content = readFileSync(join(folder, readdirSync(folder)[0]));
  await undo();
  writeFileSync(join(folder, 'left.json'), content);
  const seen = await follow(registry);
  expect(seen.ports()).toEqual([1]);
  utimesSync(join(folder, 'left.json'), 0, 0);
  await seen.reaches();
});

describe('a live provider stays listed', () => {
  async function listed() {
    const { root, registry: address, folder } = place();
    const { registry } = await openRegistry({ registry: address });
    const undo = await registry.register(providerRecord(1));
    const { app, registry: reader } = await openRegistry({ registry: address });
    // Each subscription reads the folder anew.
    const portsNow = async () => (await follow(reader)).ports();
    return { root, folder, app, reader, undo, portsNow, seen: await follow(reader) };
  }
  const skip = (milliseconds: number) => {
    const now = Date.now() + milliseconds;
    const spy = jest.spyOn(Date, 'now').mockReturnValue(now);
    onCleanup(() => spy.mockRestore());
  };

  test.each([
    ['the directory', ({ root }: { root: string }) => root],
    ['its folder', ({ folder }: { folder: string }) => folder],
    ['its file', ({ folder }: { folder: string }) => join(folder, readdirSync(folder)[0])],
  ])('when %s is deleted, until it leaves', async (_name, target) => {
    const subject = await listed();
    rmSync(target(subject), { recursive: true });
    expect(await subject.portsNow()).toEqual([1]);
    expect(subject.seen.lists).toHaveLength(1);
    await subject.undo();
    expect(await subject.portsNow()).toEqual([]);
  });

  test('but not for good, if nothing restores its deleted entry', async () => {
    const { folder, portsNow } = await listed();
    writeFileSync(join(folder, 'static.json'), JSON.stringify({ format: 1, ...providerRecord(2) }));
    expect(await portsNow()).toEqual([1, 2]);
    rmSync(join(folder, 'static.json'));
    for (const wanted of [[1, 2], [1, 2], [1, 2], [1]]) {
      expect(await portsNow()).toEqual(wanted);
      skip(4000);
    }
  });

  test('while the folder is read-only, so that it cannot renew its entry, and just after', async () => {
    const { folder, app, reader, portsNow } = await listed();
    const file = join(folder, readdirSync(folder)[0]);
    utimesSync(file, 0, 0);
    // Permissions do not bind root, and a test cannot mount a file system.
    const refuse = () => {
      throw Object.assign(new Error('EROFS: read-only file system'), { code: 'EROFS' });
    };
    const spies = ['accessSync', 'utimesSync', 'writeFileSync'].map((name) =>
      jest.spyOn(require('node:fs'), name).mockImplementation(refuse),
    );
    const restore = () => spies.forEach((spy) => spy.mockRestore());
    onCleanup(restore);
    expect(await portsNow()).toEqual([1]);
    await reader.register(consumerRecord());
    await expect(reader.register(providerRecord(2))).rejects.toThrow(/EROFS.*Make its folder writable/);
    expect(app.logs).toEqual([expect.stringMatching(/^warn: Cannot write the registry entry .*consumers/)]);
    restore();
    expect(await portsNow()).toEqual([1]);
  });
});

test('the marks of withdrawn entries do not pile up', async () => {
  const { registry: address, folder } = place();
  const marks = join(folder, '../withdrawn');
  const comeAndGo = async () =>
    (await (await openRegistry({ registry: address })).registry.register(providerRecord(1)))();
  await comeAndGo();
  const [old] = readdirSync(marks);
  utimesSync(join(marks, old), 0, 0);
  await comeAndGo();
  expect(readdirSync(marks)).toEqual([expect.not.stringMatching(old)]);
});

describe('the default directory', () => {
  const name = `beanwire-registry-${process.getuid!()}`;

  test('and its files are private to the user', async () => {
    const TMPDIR = tempFolder();
    await startProviderProcess({}, { TMPDIR }).waitFor(/listed in local:/);
    const paths = readdirSync(TMPDIR, { recursive: true, encoding: 'utf8' }).filter((path) => path.startsWith(name));
    expect(paths.filter((path) => path.endsWith('.json'))).toHaveLength(2);
    expect(paths.filter((path) => statSync(join(TMPDIR, path)).mode & 0o077)).toEqual([]);
  });

  test('is neither read nor written once it has stopped being private', async () => {
    const folder = tempFolder();
    const spy = jest.spyOn(require('node:os'), 'tmpdir').mockReturnValue(folder);
    onCleanup(() => spy.mockRestore());
    const { registry } = await openRegistry({ registry: { address: 'local://' } });
    await registry.register(providerRecord(1));
    const seen = await follow(registry);
    chmodSync(join(folder, name), 0o777);
    const planted = join(folder, name, 'dubbo/org.example.Greeter/providers/planted.json');
    writeFileSync(planted, JSON.stringify({ format: 1, ...providerRecord(2) }));
    expect((await follow(registry)).ports()).toEqual([1]);
    await expect(registry.register(providerRecord(3))).rejects.toThrow('is not private');
    chmodSync(join(folder, name), 0o700);
    await seen.reaches(1, 2);
  });

  test.each([
    ['others can write it', (path: string) => (mkdirSync(path), chmodSync(path, 0o777))],
    ['it is a link', (path: string) => symlinkSync(tempFolder(), path)],
  ])('is refused if %s', async (_name, make) => {
    const TMPDIR = tempFolder();
    make(join(TMPDIR, name));
    const child = startProviderProcess({}, { TMPDIR });
    expect(await child.exit).toBe(1);
    expect(child.output).toContain(`${join(TMPDIR, name)} is not private to this user. Remove it`);
  });
});

test('a path that is no directory is named, with the remedy', async () => {
  const file = join(tempFolder({ file: '' }), 'file');
  await expect(startGreeter('one', { registry: { address: `local://${file}` } })).rejects.toThrow(
    /cannot use .*file .* Make it a directory/,
  );
});

test('a group stays inside the directory', async () => {
  const { root, registry } = place();
  await startGreeter('one', { registry: { ...registry, group: '../out' } });
  expect(readdirSync(root)).toEqual(['%2e.%2Fout']);
});

describe('a file', () => {
  const entry = { format: 1, ...providerRecord(7, { token: 'hush', owner: 'Zoë' }) };
  const text = JSON.stringify(entry, null, 2);

  test.each([
    ['is not JSON', text.slice(0, -5)],
    ['is not JSON', ''],
    ['is not UTF-8', Buffer.from(text, 'latin1')],
    ['is in a format that this release does not know', 'null'],
    ['is in a format that this release does not know', JSON.stringify({ ...entry, format: 2 })],
    ['is not a registry entry', JSON.stringify({ ...entry, port: 70_000 })],
    ['is not a registry entry', JSON.stringify({ ...entry, parameters: { a: {} } })],
    ['is not a registry entry', JSON.stringify({ ...entry, owner: { pid: -1 } })],
    ['has 2000000 bytes, over the limit of 1048576', ' '.repeat(2_000_000)],
  ])('that %s is skipped with one warning (%#)', async (problem, content) => {
    const { registry: address, folder } = place();
    const { app, registry } = await openRegistry({ registry: address });
    await registry.register(providerRecord(1));
    writeFileSync(join(folder, 'bad.json'), content);
    const seen = await follow(registry);
    await registry.register(providerRecord(2));
    await seen.reaches(1, 2);
    expect(app.logs).toEqual([`warn: Skipped the registry entry ${join(folder, 'bad.json')}: it ${problem}.`]);
  });

  test.each([
    ['a byte-order mark and CRLF', `\ufeff${text.replaceAll('\n', '\r\n')}\r\n`],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
  ])('saved with %s reads the same', async (_name, content) => {
    const root = tempFolder({ 'dubbo/org.example.Greeter/providers/edited.json': content });
    const { registry } = await openRegistry({ registry: { address: `local://${root}` } });
    expect((await follow(registry)).lists).toEqual([[providerRecord(7, { token: 'hush', owner: 'Zoë' })]]);
  });
});
