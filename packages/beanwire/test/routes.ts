import type { ApplicationOptions, Contract, ReferenceOptions } from 'beanwire';
import { startApp } from '../../../test-support/apps';

export const STREAMING_ROUTES = ['tri', 'rest', 'in-process'];
export const ROUTES = ['dubbo', 'dubbo hessian2', 'tri hessian2', ...STREAMING_ROUTES];

/** A provider, and a reference to it over that route. */
export async function pair<T extends object>(
  route: string,
  contract: Contract<T>,
  ref: object,
  options: ApplicationOptions = {},
) {
  const [name, serialization] = route.split(' ');
  const isLocal = name === 'in-process';
  const provider = await startApp({
    protocol: { name: isLocal ? 'tri' : name, port: -1 },
    services: [{ contract, ref }],
    ...options,
  });
  const consumer = isLocal ? provider : await startApp({ extensions: options.extensions, consumer: options.consumer });
  const url = isLocal ? undefined : `${name}://127.0.0.1:${provider.port}`;
  const refer = <Other extends object>(other: Contract<Other>, more?: ReferenceOptions) =>
    consumer.refer(other, { url, serialization, timeout: 20_000, ...more });
  const problems = () => provider.logs.filter((line) => !line.startsWith('info'));
  return { api: await refer(contract), refer, provider, consumer, problems };
}

export async function drain<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}
