import { contract, method, RpcError, type ApplicationOptions } from 'beanwire';
import { once } from 'node:events';
import { request, type OutgoingHttpHeaders } from 'node:http';
import { connect } from 'node:net';
import { z } from 'zod';
import { startApp } from '../../../test-support/apps';
import { sleep } from '../../../test-support/waiting';

export class SoldOut extends Error {}

export abstract class Shop extends contract('org.example.Shop', {
  buy: method([z.string()], z.string(), { errors: { 'org.example.SoldOut': SoldOut } }),
  wait: method([z.number()], z.void()),
}) {}

export const shop = {
  async buy(item: string) {
    if (item === 'nothing') throw new SoldOut('sold out');
    if (item === 'bug') throw new TypeError('a bug');
    if (item === 'rush') throw new RpcError('OVERLOADED', 'too many');
    return `one ${item}`;
  },
  wait: (milliseconds: number) => sleep(milliseconds),
};

export const shopService = (options = {}) => ({ contract: Shop, ref: shop, timeout: 20_000, ...options });

/** The port that an application's log names for QoS or metrics. */
export const portIn = (log: string, name = 'QoS') => Number(new RegExp(`${name} at http://.*:(\\d+)/`).exec(log)![1]);

/** An application with QoS on a free port. */
export async function startWithQos(options: ApplicationOptions = {}) {
  const app = await startApp({
    ...options,
    application: { name: 'shop', qosEnable: true, qosPort: -1, ...options.application },
  });
  const qos = portIn(app.logs.join('\n'));
  return Object.assign(app, { qos, ask: (path: string, more?: RequestOptions) => http(qos, path, more) });
}

/** A consumer of its own, with a reference to the Shop at that port. */
export async function shopAt(port: number, options: ApplicationOptions = {}, reference = {}) {
  const app = await startApp(options);
  return app.refer(Shop, { url: `dubbo://127.0.0.1:${port}`, timeout: 20_000, ...reference });
}

export interface RequestOptions {
  method?: string;
  headers?: OutgoingHttpHeaders;
  body?: string;
  host?: string;
  localAddress?: string;
}

export async function http(port: number, path: string, { body, ...options }: RequestOptions = {}) {
  const [response] = await once(
    request({ host: '127.0.0.1', port, path, agent: false, ...options }).end(body),
    'response',
  );
  const text = Buffer.concat(await response.toArray()).toString();
  return { status: response.statusCode as number, type: response.headers['content-type'] as string, text };
}

/** Sends text, as `echo ... | nc` does, and returns all that comes back. */
export async function converse(port: number, input: string | Buffer, options = {}): Promise<string> {
  const socket = connect({ host: '127.0.0.1', port, ...options }).end(input);
  return Buffer.concat(await socket.toArray()).toString();
}

/** The values of one metric whose labels include these. */
export function samples(text: string, name: string, labels: Record<string, string> = {}): number[] {
  return text
    .split('\n')
    .filter(
      (line) =>
        line.startsWith(`${name}{`) &&
        Object.entries(labels).every(([key, value]) => line.includes(`${key}="${value}"`)),
    )
    .map((line) => Number(line.slice(line.lastIndexOf(' '))));
}
