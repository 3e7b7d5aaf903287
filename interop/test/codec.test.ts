import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { z } from 'zod';
import { contract, describeContract, method, type Fault } from '#core';
import { hessian2 } from '#serialization/hessian';
import { java, javaTypeName } from '#serialization/java';
import { describeJavaTypes } from '#serialization/java/definition';
import { generalize, realize } from '#serialization/generic';
import { decode, encode, readerOf, schemaAndValue } from '../../packages/serialization/test/hessian-support';
import { Admin, Color, Order, samples } from '../../packages/serialization/test/java-samples';
import { tempFolder } from '../../test-support/apps';
import { classPathOf } from '../support/java';

const questions: string[] = [];
let answers: string[];

/** Queues a line for CodecCheck.java, so that one JVM answers all the tests. */
function ask(command: string, sample: string, bytes?: Buffer): () => string {
  const index = questions.push(`${command} ${sample} ${bytes?.toString('base64') ?? ''}`) - 1;
  return () => answers[index];
}

function bytesIn(answer: string): Buffer {
  expect(answer).not.toMatch(/^failed: /);
  return Buffer.from(answer, 'base64');
}

beforeAll(() => {
  // Run from source, since it uses a later Java than the shared fixtures are compiled for.
  const output = execFileSync(
    'java',
    [
      '-Dfile.encoding=UTF-8',
      `-Duser.home=${tempFolder()}`,
      '-cp',
      classPathOf('dubbo-3.3'),
      `${__dirname}/../java/codec/CodecCheck.java`,
    ],
    {
      input: questions.join('\n'),
      encoding: 'utf8',
      maxBuffer: 2 ** 26,
      stdio: 'pipe',
    },
  );
  answers = output.split('\n').flatMap((line) => (line.startsWith('answer ') ? [line.slice('answer '.length)] : []));
  expect(answers).toHaveLength(questions.length);
}, 180_000);

describe.each(Object.entries(samples))('%s', (name, [schema, value]) => {
  const type = ask('type', name);
  const read = ask('read', name, encode(value, schema));
  const written = ask('write', name);

  test('has its Java type, and each side reads what the other writes', () => {
    expect(javaTypeName(schema)).toBe(type());
    expect(read()).toBe('equal');
    expect(decode(bytesIn(written()), schema)).toEqual(value);
  });
});

describe.each([
  'unsafeLong',
  'decimal',
  'huge',
  'color',
  'grid',
  'byLong',
  'personArray',
  'admin',
  'polymorphic',
  'order',
  'ring',
])('generic %s', (name) => {
  const [schema, value] = samples[name];
  const realized = ask('realize', name, encode(generalize(value, schema, true)));
  const generalized = ask('generalize', name);

  test('is realized by each side from what the other generalizes', () => {
    expect(realized()).toBe('equal');
    expect(realize(decode(bytesIn(generalized())), schema)).toEqual(value);
  });
});

describe('random values', () => {
  const cases = fc.sample(schemaAndValue(), 500).map(([schema, value]) => {
    return { schema, value, echoed: ask('echo', '-', encode(value, schema)) };
  });

  test('come back from Java unchanged', () => {
    for (const { schema, value, echoed } of cases) expect(decode(bytesIn(echoed()), schema)).toEqual(value);
  });
});

describe('exceptions', () => {
  const GONE = 'codec.CodecCheck$Gone';
  const declared = [{ className: GONE, type: Error, fields: { id: java.safeLong(), color: Color } }];

  function thrown(fault: Fault): () => string {
    const writer = hessian2.writer();
    writer.writeFault(fault, declared);
    return ask('throwable', '-', writer.finish());
  }

  const cause = {
    className: 'TypeError',
    message: 'bad',
    stack: 'TypeError: bad\n    at Shop.place (/app/shop.js:10:5)',
  };
  const gone = thrown({ className: GONE, message: 'gone', fields: { id: 7, color: 'BLUE' }, cause });
  const refusal = thrown({ className: 'org.apache.dubbo.rpc.RpcException', message: 'no', fields: { code: 4 } });
  const generic = ['org.apache', 'com.alibaba'].map((owner) => {
    const fields = { exceptionClass: 'a.Gone', exceptionMessage: 'gone' };
    return thrown({ className: `${owner}.dubbo.rpc.service.GenericException`, message: 'gone', fields });
  });
  const [javaGone, javaRefusal] = [ask('write', 'gone'), ask('write', 'refusal')];

  test('ours reach Java with class, message, cause, frames and fields', () => {
    expect(gone().split('\\n')).toEqual([
      `${GONE}: gone`,
      'Caused by: java.lang.RuntimeException: TypeError: bad',
      '\tat Shop.place(/app/shop.js:10)',
      '7 BLUE',
    ]);
    expect(refusal()).toBe('org.apache.dubbo.rpc.RpcException: no\\ncode 4');
    for (const answer of generic) expect(answer()).toMatch(/^[\w.]+GenericException: gone\\na.Gone gone$/);
  });

  test("Java's reach us with the same", () => {
    expect(readerOf(bytesIn(javaGone())).readFault(declared)).toMatchObject({
      className: GONE,
      message: 'it is gone',
      stack: expect.stringMatching(/\n {4}at codec.CodecCheck.main\(CodecCheck.java:\d+\)/),
      fields: { id: 5, color: 'RED' },
      cause: { className: 'java.lang.IllegalStateException', message: 'disk', cause: undefined },
    });
    expect(readerOf(bytesIn(javaRefusal())).readFault([]).fields).toEqual({ code: 4 });
  });
});

describe('a service definition', () => {
  const definition = ask('definition', '-');
  const Shop = contract('codec.CodecCheck$Shop', {
    close: method([], z.void()),
    place: method(
      [Admin, java.array(java.long()), java.map(Color, z.array(z.string())), java.boxed(java.int())],
      Order,
    ),
  });

  test('is the one that Dubbo builds', () => {
    const ours = describeJavaTypes(describeContract(Shop));
    const theirs = JSON.parse(definition());
    expect(ours.canonicalName).toBe(theirs.canonicalName);
    expect(theirs.methods.toSorted((one: any, other: any) => one.name.localeCompare(other.name))).toMatchObject(
      ours.methods,
    );
    const byName = (types: readonly any[]) =>
      Object.fromEntries(types.map((each) => [each.type, { enums: [], items: [], properties: {}, ...each }]));
    // Dubbo also lists the private fields of some JDK classes, which nothing reads.
    const theirTypes = theirs.types.map((each: any) =>
      each.type.startsWith('java.') ? { ...each, properties: {} } : each,
    );
    expect(byName(ours.types)).toEqual(byName(theirTypes));
  });
});
