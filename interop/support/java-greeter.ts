import { freePort } from '../../test-support/apps';
import { eventually } from '../../test-support/waiting';
import { startJava } from './java';

export interface PeerOptions {
  profile?: string;
  /** The group in which it offers a Greeter. */
  offers?: string;
  properties?: Record<string, string>;
}

/** A Java application with stock settings, but for its ports. */
export async function startJavaGreeter(
  address: string,
  name: string,
  { profile = 'dubbo-3.3', offers, properties }: PeerOptions = {},
) {
  const port = await freePort();
  const child = startJava({
    profile,
    sources: ['discovery/common', profile === 'dubbo-2.6' ? 'discovery/alibaba' : 'discovery/apache'],
    main: 'org.example.Peer',
    args: offers ? [offers, name] : [],
    properties: {
      'dubbo.application.name': name,
      'dubbo.application.qos.port': await freePort(),
      'dubbo.registry.address': address,
      'dubbo.protocol.name': 'dubbo',
      'dubbo.protocol.port': port,
      ...properties,
    },
  });
  await child.waitFor(/READY/, 150_000);
  let questions = 0;
  const ask = async (settings: Record<string, string>) => {
    const words = [++questions, ...Object.entries(settings).map((pair) => pair.join('='))];
    child.process.stdin!.write(`${words.join(' ')}\n`);
    return (await child.waitFor(new RegExp(`ANSWER ${questions} (.*)\n`), 90_000))[1].split(',');
  };
  const reaches = (settings: Record<string, string>, ...names: string[]) =>
    eventually(async () => expect(await ask(settings)).toEqual(names), 60_000);
  return { child, port, ask, reaches };
}

export type Peer = Awaited<ReturnType<typeof startJavaGreeter>>;
