import { tooLarge } from '../wire/framing';

export const EVENT_STREAM = 'text/event-stream';
export const KEEP_ALIVE = ':\n\n';

/** `json` has no line break, as JSON.stringify writes it. */
export function formatEvent(name: 'end' | 'error' | undefined, json: string): string {
  return `${name ? `event: ${name}\n` : ''}data: ${json}\n\n`;
}

/** Room for a line's field name, beyond the limit on its data. */
const FIELD_NAME_SIZE = 16;

/** Cuts decoded text into server-sent events. */
export class EventReader {
  private line = '';
  private name = '';
  private data: string | undefined = undefined;
  /** Whether the last chunk ended with a carriage return, whose line feed may follow. */
  private afterReturn = false;

  constructor(
    private readonly limit: number,
    private readonly onEvent: (name: string, data: string) => void,
  ) {}

  push(text: string): void {
    const lines = text.slice(this.afterReturn && text.startsWith('\n') ? 1 : 0).split(/\r\n?|\n/);
    this.afterReturn = text.endsWith('\r');
    for (const [index, part] of lines.entries()) {
      this.line += part;
      if (this.line.length + (this.data?.length ?? 0) > this.limit + FIELD_NAME_SIZE)
        throw tooLarge('reply', this.limit);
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
    const cut = line.indexOf(':');
    const value = line.slice(line[cut + 1] === ' ' ? cut + 2 : cut + 1);
    if (line.startsWith('event:')) this.name = value;
    else if (line.startsWith('data:')) this.data = data === undefined ? value : `${data}\n${value}`;
  }
}
