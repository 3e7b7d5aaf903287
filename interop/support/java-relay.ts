import { contract, method } from 'beanwire';
import { z } from 'zod';
import { freePort } from '../../test-support/apps';
import { startJava } from './java';

/** The part of java/ops/relay's interface that typed callers use. */
export const Relay = contract('org.example.ops.Relay', {
  pass: method([z.string()], z.string()),
  fail: method([z.string()], z.string()),
});

export const relayAt = (url: string) => ({ url, version: '1.0.0', timeout: 60_000 });

/** Properties for a Java provider with no registry and no QoS. */
export const servingAt = (port: number) => ({
  'dubbo.registry.address': 'N/A',
  'dubbo.protocol.name': 'dubbo',
  'dubbo.protocol.port': port,
  'dubbo.application.qos-enable': false,
});

/** Starts the Java provider of Relay. `next` is the URL that it passes calls on to. */
export async function startJavaRelay(
  properties: Record<string, string | number | boolean>,
  { next = '', profile = 'dubbo-3.3-tracing' } = {},
) {
  const port = await freePort();
  const child = startJava({
    profile,
    sources: ['ops/relay'],
    main: 'org.example.ops.RelayMain',
    args: next ? [next] : [],
    properties: { ...servingAt(port), ...properties },
  });
  await child.waitFor(/READY/, 150_000);
  return { child, port };
}
