import { startNode } from '../../test-support/processes';

test('the custom tag makes its beans', async () => {
  const example = startNode('examples/custom-tag/main.ts');
  expect([await example.exit, example.output]).toEqual([0, '1234.25 EUR\n1234 JPY\n']);
});
