import type { IncomingHttpHeaders } from 'node:http';
import { messageOf, printable, suggest, type Logger } from '#core';
import type { Access, Level } from './access';

export interface Reply {
  readonly text: string;
  /** Default: 200. */
  readonly status?: number;
  /** Default: plain text. */
  readonly type?: string;
}

export interface HttpDetails {
  readonly headers: IncomingHttpHeaders;
  /** The name of the form field that held each argument. */
  readonly keys: readonly string[];
}

export interface Command {
  readonly name: string;
  readonly parameters?: string;
  readonly summary: string;
  /** What a caller needs. */
  readonly level: Level;
  readonly changesState?: boolean;
  run(args: readonly string[], http: HttpDetails | undefined): Reply | Promise<Reply>;
}

export const json = (value: unknown): Reply => ({
  text: JSON.stringify(value, (_key, each: unknown) => (typeof each === 'bigint' ? String(each) : each)),
  type: 'application/json',
});

/** Runs commands for those who may. */
export class CommandRunner {
  constructor(
    private readonly commands: readonly Command[],
    readonly access: Access,
    private readonly logger: Logger,
  ) {}

  /** It never rejects. `headers` are given for an HTTP request. */
  async run(name: string, args: readonly string[], address: string, http?: HttpDetails): Promise<Reply> {
    const headers = http?.headers;
    const command = this.commands.find((each) => each.name === name);
    if (!command) {
      const names = this.commands.filter((each) => !this.access.refusal(each, address)).map((each) => each.name);
      return { status: 404, text: `${printable(name, 100)} :no such command. ${suggest(name, names)}` };
    }
    const refusal = this.access.refusal(command, address, headers);
    if (refusal !== undefined) return { status: 403, text: refusal };
    if (command.changesState) this.logger.info(`QoS: ${[name, ...args].join(' ')}, from ${address}.`);
    try {
      return await command.run(args, http);
    } catch (error) {
      return { status: 500, text: `${name} failed: ${printable(messageOf(error))}` };
    }
  }
}
