import { describeMemory, MIB } from '../../../test-support/memory-suite';
import { defaultLimits } from '../src/memory/budget';

describeMemory('dubbo');
describeMemory('dubbo', 'hessian2');
describeMemory('tri');
describeMemory('rest', 'json');

test('the default budgets follow the heap, and a small one still has room for 24 calls of 7 MiB', () => {
  expect(defaultLimits(4096 * MIB)).toEqual({ process: 2048 * MIB, connection: 1536 * MIB });
  expect(defaultLimits(256 * MIB).connection).toBeGreaterThan(24 * 7.1 * MIB);
  expect(defaultLimits(64 * MIB)).toEqual({ process: 48 * MIB, connection: 44 * MIB });
});
