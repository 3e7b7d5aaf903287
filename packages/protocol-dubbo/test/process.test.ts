import { join } from 'node:path';
import { Child } from '../../../test-support/processes';

test.each([
  ['an uncaught exception after a large frame spoils neither it nor the next', 'uncaught exception'],
  ['fake timers hold back no call', 'fake timers'],
  ['the last result is not kept alive', 'last result'],
])('%s', async (_name, which) => {
  const fixture = join(__dirname, 'fixtures/process.cjs');
  const child = new Child(process.execPath, ['--expose-gc', '--no-warnings', fixture, which]);
  expect([await child.exit, child.output]).toEqual([0, '']);
});
