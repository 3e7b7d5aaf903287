import { decodeUnicode, readLimited } from '#config';
import { messageOf, printable } from '#core';

const MAX_FILE_SIZE = 16 * 1024 * 1024;

/** A file holds one definition, as JSON. */
export function readJsonFile(file: string): unknown {
  let text: string | undefined;
  try {
    text = decodeUnicode(readLimited(file, MAX_FILE_SIZE));
  } catch (error) {
    throw new Error(`The file ${file} ${messageOf(error)}.`, { cause: error });
  }
  if (text === undefined)
    throw new Error(`The file ${file} is in an encoding that it does not name. Save it as UTF-8.`);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`The file ${file} is not JSON: ${printable(messageOf(error))}.`, { cause: error });
  }
}
