import { Server } from 'node:net';
import os from 'node:os';
import { ServiceBroker } from 'moleculer';
import { costlyEcho } from '../lib/costs.mjs';

// Moleculer has no setting for either: it listens on every interface, and tells its peers to dial the host's name.
os.hostname = () => '127.0.0.1';
const { listen } = Server.prototype;
Server.prototype.listen = function (port, ...rest) {
  return listen.call(this, port, '127.0.0.1', ...rest);
};

function createBroker(nodeID, urls, requestTimeout = 0) {
  const options = { udpDiscovery: false, gossipPeriod: 1, maxPacketSize: 8 * 1024 * 1024, port: 0, urls };
  return new ServiceBroker({ nodeID, logger: false, requestTimeout, transporter: { type: 'TCP', options } });
}

export async function serve({ cost }) {
  const broker = createBroker('server');
  const echo = async (context) => context.params;
  const work = cost && costlyEcho(cost);
  const small = work ? (context) => work(context.params) : echo;
  broker.createService({ name: 'echo', actions: { small, page: echo } });
  await broker.start();
  return broker.transit.tx.opts.port;
}

export async function connect(port, { deadline }) {
  const broker = createBroker('client', [`127.0.0.1:${port}/server`], deadline);
  await broker.start();
  await broker.waitForServices('echo', 30_000, 50);
  return { small: (value) => broker.call('echo.small', value), page: (value) => broker.call('echo.page', value) };
}
