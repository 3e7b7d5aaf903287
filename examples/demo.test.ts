import { freePort, tempFolder } from '../test-support/apps';
import { startNode } from '../test-support/processes';

test('the demo runs both examples, prints the reply and exits 0', async () => {
  const demo = startNode('scripts/demo.mjs', [], { env: { TMPDIR: tempFolder() } });
  expect(await demo.exit).toBe(0);
  expect(demo.output).toContain('consumer | Hello, Ada');
});

test('each example runs alone, and the consumer says what is missing', async () => {
  const options = { env: { TMPDIR: tempFolder(), DUBBO_PROTOCOL_PORT: String(await freePort()) } };
  const early = startNode('examples/consumer/main.ts', [], options);
  expect(await early.exit).toBe(1);
  expect(early.output).toMatch(/Consumer.greeter.*org.example.Greeter:1.0.0.*Start a provider first/);

  const provider = startNode('examples/provider/main.ts', [], options);
  await provider.waitFor(new RegExp(`Exported .* at dubbo://127.0.0.1:${options.env.DUBBO_PROTOCOL_PORT}`));
  const consumer = startNode('examples/consumer/main.ts', [], options);
  expect([await consumer.exit, consumer.output]).toEqual([0, 'Hello, Ada\n']);
  expect(await provider.stop('SIGINT')).toBe(0);
});
