import { startNode } from '../../../test-support/processes';

async function majorCollections(mode: string): Promise<number> {
  const child = startNode('packages/protocol-dubbo/test/fixtures/collections.cjs', [mode]);
  expect(await child.exit).toBe(0);
  return Number(child.stdout);
}

test('large frames are freed with fewer major collections than V8 would use', async () => {
  expect(await majorCollections('hasten')).toBeLessThan(await majorCollections('plain'));
});
