import { describeMemory, MIB } from '../../../test-support/memory-suite';
import { MemoryAccount } from '../src/memory/account';
import { defaultLimits, MemoryBudget } from '../src/memory/budget';
import { Hold } from '../src/memory/hold';

describeMemory('dubbo');
describeMemory('dubbo', 'hessian2');
describeMemory('tri');
describeMemory('rest', 'json');

test('the default budgets follow the heap, and a small one still has room for 24 calls of 7 MiB', () => {
  expect(defaultLimits(4096 * MIB)).toEqual({ process: 2048 * MIB, connection: 1536 * MIB });
  expect(defaultLimits(256 * MIB).connection).toBeGreaterThan(24 * 7.1 * MIB);
  expect(defaultLimits(64 * MIB)).toEqual({ process: 48 * MIB, connection: 44 * MIB });
});

test("the socket's copy of unsent replies takes room from the process, but not a second time from its connection", () => {
  const account = new MemoryAccount(new MemoryBudget(12 * MIB), 8 * MIB);
  const copy = new Hold(account, 'copy');
  new Hold(account, 'reply').set(5 * MIB);
  copy.set(4 * MIB);
  expect(account.shortage(2 * MIB, 'request')).toBeUndefined();
  copy.set(6 * MIB);
  expect(account.shortage(2 * MIB, 'request')?.message).toContain('"application.memoryBudget"');
  copy.set(0);
  expect(account.shortage(4 * MIB, 'request')?.message).toContain('"application.connectionMemoryBudget"');
});
