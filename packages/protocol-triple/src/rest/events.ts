import { tooLarge } from '#core';

export const EVENT_STREAM = 'text/event-stream';
export const KEEP_ALIVE = ':\n\n';

/** `json` has no line break, as JSON.stringify writes it. */
export function formatEvent(name: 'end' | 'error' | undefined, json: string): string {
  return `${name ? `event: ${name}\n` : ''}data: ${json}\n\n`;
}

/** Room for a line's field name, beyond the limit on its data. */
const FIELD_NAME_SIZE = 16;
const BYTE_ORDER_MARK = '\uFEFF';

/** Cuts decoded text into server-sent events. */
export class EventReader {
  private line = '';
  private name = '';
  private data: string | undefined = undefined;
  /** Whether the last chunk ended with a carriage return, whose line feed may follow. */
  private afterReturn = false;
  private started = false;

  constructor(
    private readonly limit: number,
    private readonly onEvent: (name: string, data: string) => void,
  ) {}

  /** How much of an unfinished event it holds. */
  get size(): number {
    return this.line.length + (this.data?.length ?? 0);
  }

  push(text: string): void {
    if (text === '') return;
    const skipsFirst = this.started ? this.afterReturn && text[0] === '\n' : text[0] === BYTE_ORDER_MARK;
    const lines = text.slice(skipsFirst ? 1 : 0).split(/\r\n?|\n/);
    this.started = true;
    this.afterReturn = text.endsWith('\r');
    for (const [index, part] of lines.entries()) {
      this.line += part;
      if (this.size > this.limit + FIELD_NAME_SIZE) throw tooLarge('reply', this.limit);
      if (index < lines.length - 1) this.endLine();
    }
  }

  private endLine(): void {
    const { line, name, data } = this;
    this.line = '';
    if (line === '') {
      [this.name, this.data] = ['', undefined];
      if (data !== undefined) this.onEvent(name || 'message', data);
      return;
    }
    const cut = line.includes(':') ? line.indexOf(':') : line.length;
    const field = line.slice(0, cut);
    const value = line.slice(line[cut + 1] === ' ' ? cut + 2 : cut + 1);
    if (field === 'event') this.name = value;
    else if (field === 'data') this.data = data === undefined ? value : `${data}\n${value}`;
  }
}
