import { startNode } from '../../test-support/processes';
import { startJava } from '../support/java';

test('examples/java calls Java, which calls it back', async () => {
  const catalog = startJava({ sources: ['../../examples/java/src/main/java'], main: 'org.example.shop.Main' });
  await catalog.waitFor(/ready on port/, 150_000);
  const shop = startNode('examples/java/main.ts');
  expect([await shop.exit, shop.output]).toEqual([0, expect.stringContaining('Item 9007199254740993 is tea, at 4.50')]);
});
