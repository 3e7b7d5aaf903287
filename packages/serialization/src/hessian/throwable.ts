import { MAX_CAUSES, printable, type DeclaredError, type Fault } from '#core';
import { realize } from '../generic';
import { java } from '../java/helpers';
import { Typed } from '../java/model';
import { typeOf } from '../java/type-of';
import { isFields, type Fields } from '../java/values';
import { Instance, SELF } from './instance';

const RUNTIME_EXCEPTION = 'java.lang.RuntimeException';
const THROWABLE_FIELDS = ['detailMessage', 'cause', 'stackTrace', 'suppressedExceptions'];
const MAX_FRAMES = 256;

/** The unchecked exceptions on Dubbo's own allow list, which any Java consumer can read. */
const ALWAYS_ALLOWED = new Set([
  RUNTIME_EXCEPTION,
  'java.lang.IllegalArgumentException',
  'java.lang.IllegalStateException',
  'java.lang.IndexOutOfBoundsException',
  'java.lang.NullPointerException',
  'java.lang.NumberFormatException',
  'java.lang.SecurityException',
  'org.apache.dubbo.rpc.RpcException',
  'org.apache.dubbo.rpc.service.GenericException',
  'com.alibaba.dubbo.rpc.service.GenericException',
]);

const STACK_TRACE = typeOf(
  java.array(
    java.object('java.lang.StackTraceElement', {
      declaringClass: java.string(),
      methodName: java.string(),
      fileName: java.string(),
      lineNumber: java.int(),
    }),
  ),
);

/** The Java exception that stands for a fault. */
export function toThrowable(fault: Fault, declared: readonly DeclaredError[]): Instance {
  const declaration = declared.find(({ className }) => className === fault.className);
  const keepsClass = declaration !== undefined || fault.isJavaClass || ALWAYS_ALLOWED.has(fault.className);
  // Many Java exceptions keep their message in a field of their own, which their getMessage() returns.
  const ownMessage = declaration?.fields?.message && { message: fault.message };
  const fields = keepsClass ? fieldsToSend({ ...fault.fields, ...ownMessage }, declaration) : [];
  const layout = {
    className: keepsClass ? fault.className : RUNTIME_EXCEPTION,
    fieldNames: [...THROWABLE_FIELDS, ...fields.map(([name]) => name)],
  };
  return new Instance(layout, [
    keepsClass ? fault.message : `${fault.className}: ${fault.message}`,
    // A Throwable with no cause holds itself.
    fault.cause ? toThrowable(fault.cause, declared) : SELF,
    new Typed(parseFrames(fault.stack ?? ''), STACK_TRACE),
    [],
    ...fields.map(([, value]) => value),
  ]);
}

function fieldsToSend(fields: Readonly<Fields>, declaration: DeclaredError | undefined): [string, unknown][] {
  const own = Object.entries(fields).filter(([name, value]) => value !== undefined && !THROWABLE_FIELDS.includes(name));
  const schemas = declaration?.fields;
  if (!schemas) return own;
  return own
    .filter(([name]) => Object.hasOwn(schemas, name))
    .map(([name, value]) => [name, new Typed(value, typeOf(schemas[name]))]);
}

/** Takes the lines of V8, `at Type.method (file:1:2)` and `at file:1:2`, and of Java, `at a.Type.method(File:1)`. */
function parseFrames(stack: string): Fields[] {
  const lines = stack.split('\n').filter((line) => /^\s+at /.test(line));
  return lines.slice(0, MAX_FRAMES).map((line) => {
    const text = line
      .trim()
      .slice('at '.length, 500)
      .replace(/^(?:async|new) /, '');
    const [, callee = '', place = text] = /^([^(]*)\((.*)\)$/.exec(text) ?? [];
    const [, fileName = place, lineNumber = '-1'] = /^(.*?):(\d{1,9})(?::\d+)?$/.exec(place) ?? [];
    const dot = callee.lastIndexOf('.');
    return {
      declaringClass: dot > 0 ? callee.slice(0, dot) : '<module>',
      methodName: callee.slice(dot + 1).trim() || '<anonymous>',
      fileName,
      lineNumber: Number(lineNumber),
    };
  });
}

/** The fault that a Java exception stands for, given the classes of the objects that were read. */
export function fromThrowable(
  thrown: unknown,
  classNames: ReadonlyMap<unknown, string>,
  declared: readonly DeclaredError[],
  outer: readonly unknown[] = [],
): Fault | undefined {
  const className = classNames.get(thrown);
  if (className === undefined || outer.includes(thrown) || outer.length > MAX_CAUSES) return undefined;
  const { detailMessage, cause, stackTrace, suppressedExceptions: _suppressed, ...own } = thrown as Fields;
  const message = [detailMessage, own.exceptionMessage, own.message].find((text) => typeof text === 'string') ?? '';
  const frames = Array.isArray(stackTrace) ? stackTrace.slice(0, MAX_FRAMES).filter(isFields) : [];
  const schemas = declared.find((error) => error.className === className)?.fields ?? {};
  const fields = Object.entries(own)
    .map(([name, value]) => [name, Object.hasOwn(schemas, name) ? realize(value, schemas[name]) : value] as const)
    .filter(([, value]) => value !== undefined);
  return {
    className,
    message,
    stack: [message ? `${className}: ${message}` : className, ...frames.map(formatFrame)].join('\n'),
    fields: Object.fromEntries(fields),
    cause: fromThrowable(cause, classNames, declared, [...outer, thrown]),
  };
}

function formatFrame({ declaringClass, methodName, fileName, lineNumber }: Fields): string {
  const text = (part: unknown, fallback = '?'): string => (typeof part === 'string' ? printable(part) : fallback);
  const line = typeof lineNumber === 'number' && lineNumber >= 0 ? `:${lineNumber}` : '';
  return `    at ${text(declaringClass)}.${text(methodName)}(${text(fileName, 'Unknown Source')}${line})`;
}
