import { freePort } from '../../test-support/apps';
import { startRelay } from '../../test-support/relay';
import { eventually } from '../../test-support/waiting';
import { faultTable, FLAWLESS, NAMES, startCluster, type ServerUnderFaults } from './fault-table';
import { shareNacos } from '../support/nacos';

const nacos = shareNacos();
const LISTS_CONSUMERS = 'register-consumer-url=true';
const through = (...relays: { port: number }[]) =>
  `nacos://${relays.map(({ port }) => `127.0.0.1:${port}`)}?nacos.server.grpc.port.offset=0&${LISTS_CONSUMERS}`;

const server: ServerUnderFaults = {
  address: () => `${nacos.address}?${LISTS_CONSUMERS}`,
  async relay() {
    const relay = await startRelay(nacos.port + 1000);
    return { relay, address: through(relay) };
  },
  // Each side would take ten seconds or more to notice the silence by itself.
  setCutOff(relay, isCutOff) {
    relay.swallowing = isCutOff;
    if (isCutOff) relay.resetUpstreams();
    else relay.resetClients();
  },
  listed: (group) =>
    Promise.all(
      ['providers', 'consumers'].map(
        async (kind) => (await nacos.operator().hosts(`${kind}:test.Ledger::`, group)).length,
      ),
    ),
  stop: () => nacos.stop(),
  restartEmpty: () => nacos.restart({ wipe: true }),
};

faultTable(server);

test('a frozen Nacos is noticed, fails no call, and has everyone again once it thaws', async () => {
  const { app, providers, listed, startProvider, begin, served, finish } = await startCluster(server);
  await begin();
  nacos.child.process.kill('SIGSTOP');
  try {
    await eventually(() => expect(app.logs.join('\n')).toMatch(/Nacos at .* cannot be reached: .*silent/), 30_000);
    await Promise.all(providers.map((provider) => provider.waitFor(/cannot be reached/)));
    await served();
  } finally {
    nacos.child.process.kill('SIGCONT');
  }
  await startProvider('d', await freePort());
  await served([...NAMES, 'd']);
  await eventually(async () => expect(await listed()).toEqual([4, 1]));
  expect(await finish()).toEqual(FLAWLESS);
});

test('losing one of two addresses of Nacos fails no call', async () => {
  const relays = [await startRelay(nacos.port + 1000), await startRelay(nacos.port + 1000)];
  const cluster = await startCluster(server, { addressOf: () => through(...relays) });
  await cluster.begin();
  const [busier, other] = relays.sort((one, another) => another.sockets.size - one.sockets.size);
  const connections = busier.sockets.size + other.sockets.size;
  busier.close();
  await eventually(() => expect(other.sockets.size).toBe(connections));
  await cluster.startProvider('d', await freePort());
  await cluster.served([...NAMES, 'd']);
  await eventually(async () => expect(await cluster.listed()).toEqual([4, 1]));
  expect(await cluster.finish()).toEqual(FLAWLESS);
});
