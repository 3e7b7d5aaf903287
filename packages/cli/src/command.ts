/** One subcommand of `beanwire`. */
export interface Command {
  /** What `--help` prints. */
  readonly usage: string;
  /** Gets the arguments after its name, and returns the exit code. */
  run(args: readonly string[]): Promise<number>;
}

/** The command line is wrong. It is printed with a pointer to `--help`, and the exit code is 2. */
export class UsageError extends Error {}
