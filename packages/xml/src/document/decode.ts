import { isAscii, isUtf8 } from 'node:buffer';
import { decodeUnicode } from '#config';
import { printable } from '#core';

/** A file that cannot be read any further. The message is a full sentence. */
export class DocumentError extends Error {
  constructor(
    message: string,
    readonly line?: number,
  ) {
    super(message);
  }
}

const DECLARED_ENCODING = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']\s*([^"']*?)\s*["']/;

/** A byte-order mark beats the declaration, since editors change a file's encoding without changing its first line. */
export function decodeXml(bytes: Buffer, warn: (problem: string) => void): string {
  const declared = DECLARED_ENCODING.exec(bytes.toString('latin1', 0, 4096))?.[1];
  if (declared === undefined || /^(utf-?(8|16).*|unicode|)$/i.test(declared)) {
    const remedy = 'Save the file as UTF-8, or declare its encoding, like <?xml version="1.0" encoding="GBK"?>.';
    return decodeUnicode(bytes) ?? refuseDamage(new TextDecoder().decode(bytes), `is not valid UTF-8. ${remedy}`);
  }
  if (isAscii(bytes)) return bytes.toString('latin1');
  if (isUtf8(bytes) && /[\u0080-\uffff]/.test(blankComments(bytes.toString())))
    warn(`the file is read as ${declared}, as it declares, but it looks like UTF-8. If it is, declare that.`);
  const remedy = 'Declare the encoding that the file is saved in.';
  return refuseDamage(decodeAs(bytes, declared), `is not valid ${declared}. ${remedy}`);
}

export function decodeAs(bytes: Buffer, encoding: string): string {
  const iconv = require('iconv-lite') as typeof import('iconv-lite');
  const shown = printable(encoding, 40);
  if (!iconv.encodingExists(encoding))
    throw new DocumentError(`the encoding "${shown}" is unknown. Save the file as UTF-8, and declare that.`, 1);
  return iconv.decode(bytes, encoding);
}

/** Bytes of another encoding do no harm in a comment, which is where old files have them. */
function refuseDamage(text: string, problem: string): string {
  const content = blankComments(text);
  const position = content.indexOf('\uFFFD');
  if (position === -1) return text;
  throw new DocumentError(`this line ${problem}`, 1 + countLineBreaks(content.slice(0, position)));
}

/** Keeps the line breaks. */
export function blankComments(text: string): string {
  return text.replace(/<!--[^]*?(?:-->|$)/g, (comment) => comment.replace(/[^\r\n]+/g, ' '));
}

export function countLineBreaks(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}
