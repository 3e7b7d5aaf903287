import { printable } from './text';

/** `console`, pino and winston all fit. */
export interface Logger {
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

const MAX_MESSAGE_LENGTH = 4000;

/** Keeps each message on one line whatever text it quotes, and keeps a logger that throws or rejects from doing harm. */
export function guardLogger(logger: Logger): Logger {
  const guard =
    (level: keyof Logger) =>
    (message: string): void => {
      try {
        const result = logger[level](printable(message, MAX_MESSAGE_LENGTH)) as Partial<Promise<unknown>> | undefined;
        void result?.catch?.(() => undefined);
      } catch {
        // There is nowhere left to report this.
      }
    };
  return { info: guard('info'), warn: guard('warn'), error: guard('error') };
}

/** Lets a few warnings through each minute, then says how many it held back. Use it for those that a peer can provoke. */
export function throttledWarnings(logger: Logger, perMinute = 10): (message: string) => void {
  let windowStart = -Infinity;
  let count = 0;
  return (message) => {
    const now = performance.now();
    let note = '';
    if (now - windowStart > 60_000) {
      if (count > perMinute) note = ` (${count - perMinute} earlier warnings of this kind were not logged.)`;
      [windowStart, count] = [now, 0];
    }
    if (++count <= perMinute) logger.warn(message + note);
  };
}
