import { randomUUID } from 'node:crypto';
import { decodeUnicode } from '#config';
import { messageOf } from '#core';
import { parseJson } from '#serialization/json';
import { UsageError } from '../command';

/** The default payload limit. */
const MAX_INPUT = 8 * 1024 * 1024;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** A JSON array holds the arguments; any other value is the only one. `-` stands for standard input. */
export async function readArguments(given: string | undefined): Promise<unknown[]> {
  if (given === undefined) return [];
  try {
    const value = parseExactly((given === '-' ? await readStandardInput() : given).trim());
    return Array.isArray(value) ? value : [value];
  } catch (error) {
    throw new UsageError(`the arguments cannot be read: ${messageOf(error)}. Write them in JSON, like '["Ada", 42]'.`);
  }
}

/** JSON.parse would round a long's last digits. One that a long cannot hold stays text, which a BigInteger takes. */
export function parseExactly(text: string): unknown {
  const rounded = parseJson(text);
  const mark = randomUUID();
  const marked = text.replace(STRING_OR_NUMBER, (token) => {
    if (!/^-?\d+$/.test(token) || Number.isSafeInteger(Number(token))) return token;
    return token.length <= 20 && BigInt.asIntN(64, BigInt(token)) === BigInt(token)
      ? `"${mark}${token}"`
      : `"${token}"`;
  });
  if (marked === text) return rounded;
  return JSON.parse(marked, (_key, value: unknown) =>
    typeof value === 'string' && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  );
}

async function readStandardInput(): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > MAX_INPUT) throw new Error(`the input is over the limit of ${MAX_INPUT} bytes`);
    chunks.push(chunk);
  }
  const text = decodeUnicode(Buffer.concat(chunks));
  if (text === undefined) throw new Error('the encoding of the input is not UTF-8');
  return text;
}
