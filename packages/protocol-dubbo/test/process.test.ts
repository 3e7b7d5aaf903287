import { join } from 'node:path';
import { Child } from '../../../test-support/processes';

const fixture = join(__dirname, 'fixtures/process.cjs');

test.each([
  ['an uncaught exception after a large frame spoils neither it nor the next', 'uncaught exception'],
  ['fake timers hold back no call', 'fake timers'],
  ['the last result is not kept alive', 'last result'],
])('%s', async (_name, which) => {
  const child = new Child(process.execPath, ['--expose-gc', '--no-warnings', fixture, which]);
  expect([await child.exit, child.output]).toEqual([0, '']);
});

test('calls succeed while no file can be opened, and packing is loaded once one can', async () => {
  const child = new Child('sh', ['-c', 'ulimit -n 128; exec "$0" "$@"', process.execPath, fixture, 'no descriptors']);
  expect([await child.exit, child.output]).toEqual([0, '']);
});
