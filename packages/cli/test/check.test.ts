import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { tempFolder } from '../../../test-support/apps';
import { ROOT, startNode } from '../../../test-support/processes';
import { onCleanup } from '../../../test-support/waiting';
import { beans, check, matching } from '../../xml/test/support';

async function run(files: Record<string, string>, ...args: string[]) {
  const child = startNode(join(ROOT, 'dist/cli/src/main.js'), ['check', ...args], { cwd: tempFolder(files) });
  return { code: await child.exit, stdout: child.stdout, output: child.output };
}

test('lists effective options as JSON, runs no bean class and opens no socket', async () => {
  let connections = 0;
  const server = createServer((socket) => void (connections++, socket.destroy())).listen(0, '127.0.0.1');
  onCleanup(() => server.close());
  await once(server, 'listening');
  const address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const files = {
    'a.xml': beans(`<dubbo:registry address="zookeeper://${address}"/><dubbo:provider timeout="2000" group="g"/>
      <context:component-scan base-package="."/><dubbo:service interface="A" version="\${v}" ref="impl"/>`),
    'b.xml': beans(
      `<bean id="impl" class="./impl#Impl"/><dubbo:reference interface="B" url="dubbo://${address}" timeout="1"/>`,
    ),
    'impl.js': 'process.exit(7)',
  };
  const { code, stdout } = await run(files, 'a.xml', '-Dv=1.0', '--json', 'b.xml', '-Ddubbo.reference.B.timeout=5');
  expect(JSON.parse(stdout)).toEqual({
    services: [
      { interface: 'A', group: 'g', version: '1.0', options: expect.objectContaining({ timeout: 2000, weight: 100 }) },
    ],
    references: [{ interface: 'B', group: '', version: '', options: expect.objectContaining({ timeout: 5 }) }],
    diagnostics: expect.not.arrayContaining([expect.objectContaining({ severity: 'error' })]),
  });
  expect([code, connections]).toEqual([0, 0]);
});

test('reports all errors at once, still lists what it could read, and exits 1', async () => {
  const body = `<dubbo:reference interface="A" timeout="soon"/>
    <import resource="absent.xml"/>
    <dubbo:reference interface="\${name}" chek="false"/>
    <oops>`;
  const { code, stdout } = await run({ 'a.xml': beans(body) }, 'a.xml', 'gone.xml');
  expect(code).toBe(1);
  expect(stdout).toMatch(/^reference A\n[^]*^reference \$\{name\}\n/m);
  for (const problem of [
    /a.xml:2: .*timeout/,
    /a.xml:3: .*absent/,
    /a.xml:4: .*"check"/,
    /a.xml:6: .*well formed/,
    /gone.xml: .*no file matches/,
  ])
    expect(stdout).toMatch(new RegExp(`^error: .*${problem.source}`, 'm'));
  expect(stdout).toMatch(/0 services, 2 references, \d errors/);
});

test('explains which source won and which lost', async () => {
  const files = { 'a.xml': beans('<dubbo:consumer timeout="3"/>\n<dubbo:reference interface="A" timeout="2"/>') };
  const { stdout } = await run(files, 'a.xml', '--explain', '-Ddubbo.reference.A.timeout=1');
  expect(stdout).toMatch(
    /timeout = 1 {2}from argument -Ddubbo.reference.A.timeout\n +beats 2 .*a.xml:3\n +beats 3 .*<dubbo:consumer>.*a.xml:2\n +beats 1000 .*default/,
  );
});

test.each([[[]], [['a.xml', '-Dkey']], [['a.xml', '--jsno']]])('the arguments %j are a usage error', async (args) => {
  expect(await run({}, ...args)).toMatchObject({ code: 2, stdout: '', output: expect.stringContaining('--help') });
});

test('what only running code could settle is a warning', async () => {
  const { errors, warnings } = await check(`<bean class="com.acme.Impl"/>
    <context:property-placeholder location="classpath:deployed.properties"/>
    <bean class="./absent#Impl" parent="base"/>
    <dubbo:service interface="A" ref="elsewhere" filter="audit" registry="shared"/>
    <dubbo:config-center address="local://x"/><dubbo:consumer timeout="\${remote}"/>`);
  expect(errors).toEqual([]);
  for (const pattern of matching(
    /com.acme.Impl/,
    /"base"/,
    /deployed.properties/,
    /"elsewhere"/,
    /"audit"/,
    /"shared"/,
    /config center may set it/,
  ))
    expect(warnings).toContainEqual(pattern);
});

test('secrets stay out of the listing, the explanation and the diagnostics', async () => {
  const report = await check(
    `<dubbo:registry address="zookeeper://user:hunter2@127.0.0.1:1?secretKey=hunter2" password="\${p}"/>
    <dubbo:service interface="A" ref="a" token="hunter2">
      <dubbo:parameter key="accessKey" value="hunter2"/><dubbo:parameter key="pin" value="hunter2" hide="true"/>
      <dubbo:method name="m"><dubbo:parameter key="password" value="hunter2"/></dubbo:method></dubbo:service>
    <dubbo:reference interface="A" url="dubbo://user:hunter2@127.0.0.1:1?token=hunter2"/>
    <bean class="A"><constructor-arg type="int" value="\${p}"/></bean>`,
    '-Dp=hunter2',
    '-Ddubbo.service.A.token=hunter2',
  );
  expect(report.services[0].options.token).toBe('***');
  expect(JSON.stringify(report)).not.toContain('hunter2');
});

test("takes Spring Boot's files with their profiles, and lists what their keys name", async () => {
  const files = {
    'application.yml': 'dubbo:\n  consumer.timeout: 5\n  reference.org.example.Api: {version: 1.10, token: hunter2}',
    'application-prod.yml': 'dubbo.consumer.timeout: 6\ndubbo.registry:\n  password: hunter2\n  port: high',
    'more.properties': 'dubbo.consumer.retries=7',
  };
  const args = ['application.yml', 'more.properties', '--explain', '-Dspring.profiles.active=prod'];
  const { code, stdout } = await run(files, ...args);
  expect(code).toBe(1);
  expect(stdout).toMatch(/version = 1.10 .*application.yml:3/);
  expect(stdout).toMatch(/timeout = 6 .*application-prod.yml:1/);
  expect(stdout).toMatch(/retries = 7 .*more.properties:1/);
  expect(stdout).toMatch(/^error: .*application-prod.yml:4: .*"port"/m);
  expect(stdout).not.toContain('hunter2');
});

test('a broken application.yml is an error if it is named, and a warning if it only lies there', async () => {
  const files = { 'a.xml': beans(''), 'application.yml': 'a: 1\na: 2' };
  const [named, found] = [await run(files, 'a.xml', 'application.yml', 'gone.yml'), await run(files, 'a.xml')];
  expect(named).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/error: .*yml:2: [^]*gone.yml does not exist/),
  });
  expect(found).toMatchObject({ code: 0, stdout: expect.stringMatching(/warning: .*yml:2: /) });
});
