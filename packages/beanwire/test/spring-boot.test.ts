import { join } from 'node:path';
import { z } from 'zod';
import { startApp, tempFolder } from '../../../test-support/apps';
import { ROOT, startNode } from '../../../test-support/processes';
import { beans } from '../../xml/test/support';
import * as beanwire from '../src';

const Api = beanwire.contract('org.example.Api', { hi: beanwire.method([], z.void()) });

function startBeside(text: string, options: beanwire.ApplicationOptions = {}, name = 'application.yml') {
  const folder = tempFolder({ [name]: text });
  return startApp({
    services: [{ contract: Api, ref: { hi() {} }, timeout: '${limit:70}' }],
    protocol: { port: -1 },
    ...options,
    argv: [`-Dspring.config.location=${folder}/`],
  });
}

const valueOf = (app: beanwire.Application, name: string) =>
  app
    .explain()
    .flatMap(({ values }) => values)
    .find((each) => each.name === name)?.value;

test("Dubbo's names for the decorators are ours", () => {
  const { DubboService, DubboReference, EnableDubbo, Service, Reference, EnableRpc } = beanwire;
  expect([DubboService, DubboReference, EnableDubbo]).toEqual([Service, Reference, EnableRpc]);
});

const MISTAKES = [
  ['dubbo: [', /application.yml:1: .*The file is ignored/],
  ['dubbo.provider.weight: heavy', /application.yml:1: .*The value is ignored/],
  ['dubbo.provider.wieght: 1', /"weight".*The value is ignored/],
  ['dubbo.provider.group: ${unset}', /unset.*The value is ignored/],
  ['dubbo.provider.filter: onlyInJava', /onlyInJava.*The value is ignored/],
  ['dubbo.provider.registry: elsewhere', /elsewhere.*The value is ignored/],
  ['dubbo.registries.other.address: consul://127.0.0.1:1', /consul.*is ignored/],
  ['limit: 10 MB', /timeout.*all of .*application.yml is ignored/],
] as const;

test.each(MISTAKES)('an application starts beside %j, with a warning', async (text, warning) => {
  const app = await startBeside(text);
  expect(app.logs).toContainEqual(expect.stringMatching(warning));
  expect(valueOf(app, 'timeout')).toBe(70);
});

test.each(MISTAKES)('with strict, %j stops the start', async (text) => {
  await expect(startBeside(text, { applicationFiles: 'strict' })).rejects.toThrow(beanwire.ConfigError);
});

test('the values beside a wrong one hold, and off reads none', async () => {
  const text = 'limit: 80\ndubbo.provider: {weight: heavy, version: 1.10}';
  const app = await startBeside(text);
  expect([valueOf(app, 'timeout'), valueOf(app, 'version')]).toEqual([80, '1.10']);
  expect(valueOf(await startBeside(text, { applicationFiles: 'off' }), 'timeout')).toBe(70);
});

test("the application's own mistakes still stop the start", async () => {
  const start = startBeside('dubbo.provider.weight: heavy', { consumer: { timeout: -5 } });
  await expect(start).rejects.toThrow(/^(?!.*heavy).*"timeout"/);
});

test("an unrelated key that spoils one of the XML's placeholders does not stop the start", async () => {
  const files = {
    'a.xml': beans('<import resource="${env:dev}.xml"/>'),
    'dev.xml': beans('<dubbo:provider tag="d"/>'),
  };
  const app = await startBeside('env: staging', { xml: join(tempFolder(files), 'a.xml') });
  expect(valueOf(app, 'tag')).toBe('d');
  expect(app.logs).toContainEqual(expect.stringMatching(/staging.xml.*application.yml is ignored/));
});

test('only files that configure Dubbo choose the profiles of XML', async () => {
  const body = `<beans profile="eu"><dubbo:provider tag="eu"/></beans>
    <beans profile="default"><dubbo:provider tag="plain"/></beans>`;
  const xml = join(tempFolder({ 'a.xml': beans(body) }), 'a.xml');
  const text = 'spring.profiles: {active: live, group.live: eu}';
  expect(valueOf(await startBeside(text, { xml }), 'tag')).toBe('plain');
  expect(valueOf(await startBeside(`${text}\ndubbo.provider.weight: 1`, { xml }), 'tag')).toBe('eu');
});

test.each([
  ['config/application.yml', 'spring:\n  application:\n    name: shop', 'shop true'],
  ['application.properties', 'spring.application.name=shop', 'shop false'],
  ['other.yml', 'spring.application.name: shop', 'none false'],
])('a process finds %s by itself, and loads the YAML library only to read one', async (name, text, expected) => {
  const main = `require(${JSON.stringify(ROOT)}).bootstrap({ registry: { address: 'N/A' } }).then(async (app) => {
    const name = app.explain().flatMap(({ values }) => values).find((each) => each.name === 'name')?.value;
    const hasYaml = Object.keys(require.cache).some((file) => file.includes('node_modules/yaml/'));
    console.log('result', name === 'shop' ? name : 'none', hasYaml);
    await app.close();
  });`;
  const child = startNode(join(tempFolder({ 'main.js': main, [name]: text }), 'main.js'), [], { cwd: tempFolder() });
  await child.exit;
  expect(child.output).toContain(`result ${expected}`);
});
