import { tempRegistry } from '../../test-support/apps';
import { startNode } from '../../test-support/processes';
import { eventually } from '../../test-support/waiting';

test('the XML consumer calls the XML provider', async () => {
  const registry = `-Ddubbo.registry.address=${tempRegistry().address}`;
  const provider = startNode('examples/xml-provider/main.ts', [registry, '-Dgreeter.port=-1']);
  await provider.waitFor(/org\.example\.Greeter/);
  await eventually(async () => {
    const consumer = startNode('examples/xml-consumer/main.ts', [registry]);
    expect([await consumer.exit, consumer.output]).toEqual([0, expect.stringContaining('Hello, Ada')]);
  });
});
