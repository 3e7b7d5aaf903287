import { findSourceMap } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { SourceSite } from './metadata';

/** The file that called `callee`. The line is left out if a compiler may have moved it. */
export function callerOf(callee: (...args: never[]) => unknown): SourceSite {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  let frame: NodeJS.CallSite | undefined;
  try {
    Error.stackTraceLimit = 1;
    Error.prepareStackTrace = (_error, frames) => frames;
    Error.captureStackTrace(holder, callee);
    frame = Array.isArray(holder.stack) ? holder.stack[0] : undefined;
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
  const name = frame?.getFileName();
  if (!name) return {};
  const file = name.startsWith('file:') ? fileURLToPath(name) : name;
  const line = frame?.getLineNumber() ?? undefined;
  if (!/\.[cm]?tsx?$/.test(file)) return { file, line };
  const mapped = findSourceMap(name)?.findEntry((line ?? 1) - 1, (frame?.getColumnNumber() ?? 1) - 1);
  return { file, line: mapped && 'originalLine' in mapped ? mapped.originalLine + 1 : undefined };
}
