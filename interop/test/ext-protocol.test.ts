// dubbo and tri on one port, between beanwire and Java Dubbo 3.3.
import type { Runtime } from 'beanwire';
import { startApp } from '../../test-support/apps';
import { clientSsl, createAuthority, serverSsl } from '../../test-support/certificates';
import { Greeter } from '../../test-support/registry-suite';
import { eventually } from '../../test-support/waiting';
import { startJavaGreeter } from '../support/java-greeter';
import { openTree, startZooKeeper } from '../support/zookeeper';

const STEPS = ['FORCE_INTERFACE', 'FORCE_APPLICATION'] as const;

test.each([
  ['dubbo', 'tri', false],
  ['tri', 'dubbo', true],
])('%s with the ext-protocol %s (TLS: %s)', async (main, extra, isSecure) => {
  const zookeeper = await startZooKeeper();
  const registry = { address: zookeeper.address };
  const ca = isSecure ? await createAuthority() : undefined;
  const ssl = ca && { ...serverSsl(await ca.issue(), ca), ...clientSsl(ca, await ca.issue()) };
  const properties: Record<string, string> = {
    'dubbo.protocol.name': main,
    'dubbo.protocol.ext-protocol': extra,
    'dubbo.protocol.ssl-enabled': String(isSecure),
    // Netty 4.2 checks host names by default, and Dubbo 3.3.6 gives it none. Java still verifies the chain.
    'io.netty.handler.ssl.defaultEndpointVerificationAlgorithm': 'NONE',
  };
  for (const [name, path] of Object.entries(ssl ?? {}))
    properties[`dubbo.ssl.${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`] = path!;
  const java = await startJavaGreeter(zookeeper.address, 'java', { offers: 'theirs', properties });
  let runtime!: Runtime;
  const extensions = { addons: { look: (given: Runtime) => void (runtime = given) } };
  const provider = await startApp({
    extensions,
    application: { name: 'node' },
    registry,
    ssl,
    protocol: { name: main, extProtocol: extra, port: -1 },
  });
  const wireOf = (address: string) => runtime.servers.find(({ server }) => server.peers!.includes(address))!.protocol;
  await provider.export(Greeter, { sayHello: async (_name, call) => wireOf(call.remoteAddress) }, { group: 'ours' });

  const tree = await openTree(zookeeper);
  const listed = (await tree.children('/dubbo/org.example.Greeter/providers')).map((name) => {
    const { protocol, searchParams } = new URL(decodeURIComponent(name));
    return [protocol, ...['ext.protocol', 'ispuserver', 'isExtra'].map((key) => searchParams.get(key))];
  });
  expect(listed).toEqual(Array(2).fill([`${main}:`, extra, 'true', null]));

  // At the application level, a Java reference that names no protocol may take either.
  await eventually(async () => expect((await java.ask({ group: 'ours' })).join()).toMatch(/^(dubbo|tri)$/), 60_000);
  for (const step of STEPS) {
    await java.reaches({ group: 'ours', 'migration.step': step, protocol: main }, main);
    // At the interface level, Java drops an entry whose main protocol the reference does not also name.
    const named = step === 'FORCE_INTERFACE' ? `${extra},${main}` : extra;
    await java.reaches({ group: 'ours', 'migration.step': step, protocol: named }, extra);
    const app = await startApp({
      application: { name: 'caller', serviceDiscovery: { migration: step } },
      registry,
      ssl,
    });
    for (const protocol of [undefined, extra]) {
      const greeter = await app.refer(Greeter, { group: 'theirs', protocol, timeout: 20_000, check: false });
      await eventually(async () => expect(await greeter.sayHello('Ada')).toBe('java'), 30_000);
    }
    expect(app.references.map(({ providers }) => providers.map(({ protocol }) => protocol))).toEqual([[main], [extra]]);
  }
  await java.child.stop('SIGKILL');
});
