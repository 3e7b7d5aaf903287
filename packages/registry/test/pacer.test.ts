import { Pacer } from '../src/discovery/pacer';

let work: jest.Mock;
let report: jest.Mock;
let pacer: Pacer;

beforeEach(() => {
  jest.useFakeTimers({ doNotFake: ['setImmediate'] });
  [work, report] = [jest.fn(), jest.fn()];
  pacer = new Pacer(async () => undefined, work, report);
});

afterEach(() => jest.useRealTimers());

test('requests that come together share one run', async () => {
  await Promise.all([pacer.request(), pacer.request(), pacer.request()]);
  expect(work).toHaveBeenCalledTimes(1);
});

test('a long series gets five runs at once, and the rest one run a second later', async () => {
  for (let count = 0; count < 100; count++) await pacer.request();
  expect(work).toHaveBeenCalledTimes(5);
  await jest.advanceTimersByTimeAsync(60_000);
  expect(work).toHaveBeenCalledTimes(6);
});

test('urgent runs never wait, and put the next off by no more than a second', async () => {
  for (let count = 0; count < 100; count++) await pacer.request(true);
  await pacer.request();
  expect(work).toHaveBeenCalledTimes(100);
  await jest.advanceTimersByTimeAsync(1000);
  expect(work).toHaveBeenCalledTimes(101);
});

test('a failure goes to who waits, or else is reported', async () => {
  work.mockRejectedValue(new Error('refused'));
  for (let count = 0; count < 5; count++) await expect(pacer.request()).rejects.toThrow('refused');
  await pacer.request();
  await jest.advanceTimersByTimeAsync(1000);
  expect(report).toHaveBeenCalledTimes(1);
});
