import { tempFolder } from '../../test-support/apps';
import { startNode } from '../../test-support/processes';

test('the protocols example calls over all three, streams, and exits by itself', async () => {
  const example = startNode('examples/protocols/main.ts', [], { env: { TMPDIR: tempFolder() } });
  expect([await example.exit, example.output]).toEqual([
    0,
    expect.stringContaining('dubbo: 21.5 °C\ntri: 21.5 °C\nrest: 21.5 °C\n'),
  ]);
  for (const line of ['watch: 22 °C', 'The watcher has left.', 'average: 21 °C', 'GET: {"sensor":"roof"'])
    expect(example.output).toContain(line);
});
