import { once } from 'node:events';
import { connect, type AddressInfo, type Server, type Socket } from 'node:net';

/** How protocols get their sockets. The test kit replaces it with one that stays in memory. */
export interface Network {
  /** Returns the port that was bound. */
  listen(server: Server, host: string, port: number): Promise<number>;
  connect(host: string, port: number, onConnected?: () => void): Socket;
}

/** Node's default of 511 overflows when a thousand consumers reconnect at once. */
const BACKLOG = 4096;

export const tcp: Network = {
  async listen(server, host, port) {
    await once(server.listen({ host, port, backlog: BACKLOG }), 'listening');
    return (server.address() as AddressInfo).port;
  },
  connect: (host, port, onConnected) => connect(port, host, onConnected),
};
