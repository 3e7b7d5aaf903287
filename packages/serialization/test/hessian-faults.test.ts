import type { DeclaredError, Fault } from '#core';
import { hessian2 } from '../src/hessian';
import { java } from '../src/java';
import { encode, readerOf } from './hessian-support';
import { Color } from './java-samples';

const declared: DeclaredError[] = [
  { className: 'a.Gone', type: Error, fields: { id: java.safeLong(), color: Color } },
  { className: 'a.Plain', type: Error },
];

function carry(fault: Fault): Fault {
  const writer = hessian2.writer();
  writer.writeFault(fault, declared);
  writer.write({ after: 'the fault' });
  const reader = readerOf(writer.finish());
  const read = reader.readFault(declared);
  expect(reader.read()).toEqual({ after: 'the fault' });
  return read;
}

test('a declared error keeps its class and its declared fields', () => {
  const read = carry({ className: 'a.Gone', message: 'gone', fields: { id: 5, color: 'RED', secret: 'x' } });
  expect(read).toEqual({
    className: 'a.Gone',
    message: 'gone',
    stack: 'a.Gone: gone',
    fields: { id: 5, color: 'RED' },
  });
});

test('a declared error with no field types sends all its fields', () => {
  expect(carry({ className: 'a.Plain', message: '', fields: { code: 7, cause: 1 } }).fields).toEqual({ code: 7 });
});

test('a field that does not fit is refused with its name', () => {
  const fault = { className: 'a.Gone', message: '', fields: { id: 'five' } };
  expect(() => carry(fault)).toThrow(expect.objectContaining({ path: ['id'] }));
});

test('any other error is a RuntimeException with its name, cause and frames', () => {
  const stack =
    'TypeError: bad\n    at async Shop.place (/app/shop.js:10:5)\n    at C:\\app\\main.js:3:1\n    at a.B.c(B.java:7)';
  const cause = { className: 'a.Gone', message: 'first' };
  const read = carry({ className: 'TypeError', message: 'bad', stack, cause, fields: { secret: 'x' } });
  expect(read).toMatchObject({ className: 'java.lang.RuntimeException', message: 'TypeError: bad', cause });
  expect(read.fields).toEqual({});
  expect(read.cause?.cause).toBeUndefined();
  expect(read.stack?.split('\n    at ').slice(1)).toEqual([
    'Shop.place(/app/shop.js:10)',
    '<module>.<anonymous>(C:\\app\\main.js:3)',
    'a.B.c(B.java:7)',
  ]);
});

test("an exception on Dubbo's allow list passes through", () => {
  const fault = { className: 'org.apache.dubbo.rpc.RpcException', message: 'no', fields: { code: 4 } };
  expect(carry(fault)).toMatchObject(fault);
});

test('a ring of causes ends', () => {
  const Thrown = java.object('a.Thrown', {
    get cause() {
      return Thrown;
    },
  });
  const first: any = {};
  first.cause = { cause: first };
  const read = readerOf(encode(first, Thrown)).readFault([]);
  expect(read.cause).toMatchObject({ className: 'a.Thrown', cause: undefined });
});

test('what is no exception is refused', () => {
  for (const value of ['text', null, {}]) expect(() => readerOf(encode(value)).readFault([])).toThrow(/an exception/);
});
