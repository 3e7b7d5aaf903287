import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { recordingLogger, startApp, tempFolder } from '../../../test-support/apps';
import { Child, ROOT } from '../../../test-support/processes';
import { deferred, onCleanup } from '../../../test-support/waiting';
import { ModuleLoader } from '../src/module-loader';

const cjs = (name: string, exported = `exports.${name} =`) => `
  const { Service, contract } = require('beanwire');
  class ${name} {}
  Service(contract('scan.${name}', {}))(${name});
  ${exported} ${name};`;
const esm = (name: string, exported = 'export') => `
  import { Service, contract } from 'beanwire';
  ${exported} class ${name} {}
  Service(contract('scan.${name}', {}))(${name});`;
const typed = (name: string) => `${esm(name)}\nconst onlyTypeScript: number = 1;`;
const trap = 'throw new Error("this file must not be loaded");';

/** Runs an application with these files, and returns the names of the services that it found. */
async function scan(
  files: Record<string, string>,
  options: object,
  { tsx = false, args = [] as string[], prepare = (_folder: string) => {} } = {},
) {
  const main = `
    const { bootstrap, EnableRpc } = require('beanwire');
    console.log('entry ran');
    class App {}
    EnableRpc({ ...${JSON.stringify(options)}, provider: { scope: 'local' } })(App);
    bootstrap(App).then((app) => (console.log('found', app.services.map((each) => each.interface.slice(5)).sort().join()), app.close()), (error) => console.log(error.message));`;
  const folder = tempFolder({
    'package.json': '{}',
    'app [1]/main.cjs': main,
    ...Object.fromEntries(Object.entries(files).map(([name, text]) => [`app [1]/${name}`, text])),
  });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/beanwire'));
  prepare(join(folder, 'app [1]'));
  const child = new Child(process.execPath, [
    ...(tsx ? ['--import', 'tsx'] : []),
    join(folder, 'app [1]/main.cjs'),
    ...args,
  ]);
  expect(await child.exit).toBe(0);
  expect(child.output.match(/entry ran/g)).toHaveLength(1);
  return { found: /found (.*)/.exec(child.output)?.[1], output: child.output };
}

test('it loads ESM and CJS with any kind of export, each class once, and skips what is not the application', async () => {
  const files = {
    'named.cjs': cjs('A'),
    'ab-test.js': cjs('F'),
    'deep/er/whole.js': cjs('B', 'module.exports ='),
    'named.mjs': esm('C'),
    'default.mjs': esm('D', 'export default'),
    'esm/package.json': '{"type":"module"}',
    'esm/by-type.js': esm('E'),
    'index.mjs': `export * from './named.mjs'; export { default as Again } from './default.mjs'; export { A } from './named.cjs';`,
    ...Object.fromEntries(
      [
        'a.d.ts',
        'a.d.mts',
        'a.js.map',
        'a.test.js',
        'a.spec.mjs',
        'a.e2e-spec.js',
        'jest.config.js',
        '__tests__/a.js',
        'test/a.js',
        'node_modules/lib/index.js',
        '.hidden/a.js',
      ].map((name) => [name, trap]),
    ),
  };
  const prepare = (folder: string) => {
    symlinkSync(join(folder, 'named.cjs'), join(folder, 'linked.cjs'));
    symlinkSync(folder, join(folder, 'deep/loop'));
  };
  expect((await scan(files, {}, { prepare })).found).toBe('A,B,C,D,E,F');
  expect((await scan(files, { scan: ['.', './deep', './**/*.mjs'] })).found).toBe('A,B,C,D,E,F');
});

test('it loads TypeScript under a loader, and without one says what to do', async () => {
  const decorated = (name: string) => `${typed(name)}\nclass Other { @(() => {}) field = 1 }`;
  const files = {
    'a.ts': decorated('A'),
    'b.mts': decorated('B'),
    'c.cts': `${cjs('C')}\nenum Kind { One }`,
    'd.mts': `import './test/helper';${typed('D')}`,
  };
  const all = { ...files, 'test/helper.ts': '' };
  expect((await scan(all, {}, { tsx: true })).found).toBe('A,B,C,D');
  const { output } = await scan(all, {});
  for (const name of Object.keys(files))
    expect(output).toMatch(new RegExp(`cannot load .*${name}: .*TypeScript loader`));
});

test('a Node that strips types needs no loader for files that ask for no more', async () => {
  const { found, output } = await scan(
    { 'a.ts': typed('A'), 'b.mts': typed('B'), 'c.cts': `${cjs('C')}\nlet typed: 1;` },
    {},
  );
  expect(found).toBe((process.features as any).typescript ? 'A,B,C' : undefined);
  expect(output).not.toMatch(found ? /Warning/ : /strips types/);
});

test('a source file and its compiled twin count once, and a .ts glob finds the build', async () => {
  expect((await scan({ 'a.ts': typed('A'), 'a.js': cjs('A'), 'main.ts': trap }, {})).found).toBe('A');
  expect((await scan({ 's/a.service.js': cjs('A'), 's/other.js': trap }, { scan: './s/*.service.ts' })).found).toBe(
    'A',
  );
});

test('paths take placeholders, lists and folder globs', async () => {
  const files = {
    'one/a.js': cjs('A'),
    'two/b.js': cjs('B'),
    'mods/x/services/c.js': cjs('C'),
    'mods/x/other.js': trap,
  };
  expect(
    (await scan(files, { scan: ['./${first}, ./${second:two}', 'mods/*/services'] }, { args: ['-Dfirst=one'] })).found,
  ).toBe('A,B,C');
  expect((await scan(files, { scan: './${first}' })).output).toContain('${first} has no value');
});

test('a service that its file does not export is reported', async () => {
  const { found, output } = await scan({ 'a.js': cjs('A'), 'b.mjs': esm('B', '') }, {});
  expect([found, output]).toEqual(['A', expect.stringMatching(/b.mjs: @Service on B: its file does not export it/)]);
});

test('finding nothing is a warning, and a file that fails to load is an error that names it', async () => {
  expect((await scan({}, { scan: './missing' })).output).toMatch(
    /warning: .*main.cjs:\d+: @EnableRpc on App: the scan found no @Service or @Component in .*missing/,
  );
  expect((await scan({ 'bad.js': trap }, {})).output).toMatch(/cannot load .*bad.js: this file must not be loaded/);
});

test('a file that is still loading after 10 s is named in a warning, and a quick one is not', async () => {
  const loaded = deferred<object>();
  const load = jest.spyOn(ModuleLoader.prototype, 'load');
  load.mockResolvedValueOnce({}).mockReturnValueOnce(loaded.promise);
  jest.useFakeTimers();
  onCleanup(() => (load.mockRestore(), jest.useRealTimers()));
  const logger = recordingLogger();
  const starting = startApp({ scan: tempFolder({ 'quick.js': '', 'slow.js': '' }), logger });
  await jest.advanceTimersByTimeAsync(9999);
  expect(logger.lines).toEqual([]);
  await jest.advanceTimersByTimeAsync(1);
  expect(logger.lines).toEqual([
    expect.stringMatching(/^warn: The scan is still loading .*slow.js. .*wait for each other/),
  ]);
  jest.useRealTimers();
  loaded.resolve({});
  await starting;
});
