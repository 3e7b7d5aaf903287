import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { eventually, onCleanup } from './waiting';

export const ROOT = join(__dirname, '..');

/** A child process whose output is kept. It is killed when the test, or the beforeAll's file, ends. */
export class Child {
  /** Standard output and error together. */
  output = '';
  stdout = '';
  readonly process: ChildProcess;
  /** The exit code, or the signal's name. */
  readonly exit: Promise<number | string>;
  ended = false;

  constructor(command: string, args: readonly string[], options: SpawnOptions = {}) {
    this.process = spawn(command, args, { cwd: ROOT, ...options, env: { ...process.env, ...options.env } });
    this.process.stdout!.setEncoding('utf8').on('data', (text) => {
      this.output += text;
      this.stdout += text;
    });
    this.process.stderr!.setEncoding('utf8').on('data', (text) => (this.output += text));
    this.process.stdin!.on('error', () => undefined);
    this.exit = once(this.process, 'close')
      .then(
        ([code, signal]) => code ?? signal,
        (error) => (this.output += error.message),
      )
      .finally(() => (this.ended = true));
    onCleanup(() => this.stop('SIGKILL'));
  }

  /** Waits until the output matches, and fails with the output if the process ends first. */
  async waitFor(pattern: RegExp, timeout = 45_000): Promise<RegExpExecArray> {
    await eventually(() => this.ended || pattern.test(this.output), timeout).catch(() => undefined);
    const match = pattern.exec(this.output);
    if (!match) throw new Error(`The process never printed ${pattern}. It printed:\n${this.output.slice(-8000)}`);
    return match;
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | string> {
    this.process.kill(signal);
    return this.exit;
  }
}

/** Runs a file of this repository, against the built package. A .ts file runs through tsx. */
export function startNode(file: string, args: readonly string[] = [], options: SpawnOptions = {}): Child {
  return new Child(process.execPath, [...(file.endsWith('.ts') ? ['--import', 'tsx'] : []), file, ...args], options);
}
