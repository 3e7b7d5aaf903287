import { bootstrap, type Application, type ApplicationOptions } from 'beanwire';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onCleanup } from './waiting';

/** A new folder with these files in it, removed at cleanup. */
export function tempFolder(files: Record<string, string | Uint8Array> = {}): string {
  const folder = mkdtempSync(join(tmpdir(), 'case-'));
  onCleanup(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Options for a local registry that no other test shares. */
export const tempRegistry = () => ({ address: `local://${tempFolder()}` });

/** A logger that keeps its lines, each as `level: message`. */
export function recordingLogger() {
  const lines: string[] = [];
  const record = (level: string) => (message: string) => void lines.push(`${level}: ${message}`);
  return { lines, info: record('info'), warn: record('warn'), error: record('error') };
}

export type TestApp = Application & { readonly logs: string[]; readonly port: number };

/** Starts an application that is closed at cleanup. Unless told otherwise it takes a free port, and has no registry. */
export async function startApp(options: ApplicationOptions, root?: new (...args: any[]) => unknown): Promise<TestApp> {
  const logger = recordingLogger();
  const all: ApplicationOptions = {
    logger,
    argv: [],
    env: {},
    ...(!options.protocols && !options.xml && { protocol: { port: -1 } }),
    ...(!options.registries && !options.xml && { registry: { address: 'N/A' } }),
    ...options,
  };
  const app = await (root ? bootstrap(root, all) : bootstrap(all));
  onCleanup(() => app.close());
  return Object.assign(app, { logs: logger.lines, port: app.services[0]?.records[0]?.port });
}

export async function freePort(): Promise<number> {
  for (;;) {
    // The system hands out ports from 32768 up, and might give this one away again. Each jest worker has its own range.
    const port = 24_000 + (Number(process.env.JEST_WORKER_ID ?? 0) % 4) * 2000 + (portTurn++ % 2000);
    const server = createServer().listen(port, '127.0.0.1');
    const failure = await once(server, 'listening').then(
      () => undefined,
      (error) => error,
    );
    if (!failure) return once(server.close(), 'close').then(() => port);
    if (failure.code !== 'EADDRINUSE') throw failure;
  }
}

let portTurn = Math.floor(Math.random() * 2000);
