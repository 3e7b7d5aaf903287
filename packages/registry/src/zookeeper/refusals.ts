import { messageOf } from '#core';
import { showNode } from './paths';

const CREDENTIALS = 'check the username and password';

/** ZooKeeper's error codes, each with its name and, where that is not enough, its meaning and remedy. */
const CODES: Readonly<Record<number, readonly [name: string, meaning?: string, remedy?: string]>> = {
  [-1]: ['SYSTEM_ERROR'],
  [-2]: ['RUNTIME_INCONSISTENCY'],
  [-3]: ['DATA_INCONSISTENCY'],
  [-4]: ['CONNECTION_LOSS', 'the connection was lost'],
  [-5]: ['MARSHALLING_ERROR'],
  [-6]: ['UNIMPLEMENTED'],
  [-7]: ['OPERATION_TIMEOUT'],
  [-8]: ['BAD_ARGUMENTS'],
  [-12]: ['UNKNOWN_SESSION', 'the server does not know the session'],
  [-100]: ['API_ERROR'],
  [-101]: ['NO_NODE'],
  [-102]: ['NO_AUTH', 'access is denied', CREDENTIALS],
  [-103]: ['BAD_VERSION'],
  [-108]: ['NO_CHILDREN_FOR_EPHEMERALS', 'a node above it is ephemeral', 'remove that node'],
  [-110]: ['NODE_EXISTS'],
  [-111]: ['NOT_EMPTY'],
  [-112]: ['SESSION_EXPIRED', 'the session has expired'],
  [-114]: ['INVALID_ACL', 'the server does not take its access list', CREDENTIALS],
  [-115]: ['AUTH_FAILED', 'the server refused the username and password'],
  [-118]: ['SESSION_MOVED', 'the session has moved to another server'],
  [-119]: ['NOT_READ_ONLY', 'the server is read-only', 'restore its quorum'],
  [-120]: ['EPHEMERAL_ON_LOCAL_SESSION', 'the session is local', 'turn on localSessionsUpgradingEnabled'],
  [-122]: ['REQUEST_TIMEOUT'],
  [-124]: ['AUTH_REQUIRED', 'the server enforces authentication', `${CREDENTIALS}, and that it takes digest`],
  [-125]: ['QUOTA_EXCEEDED', 'a quota is used up', 'raise it, or remove nodes'],
  [-127]: ['THROTTLED', 'the server is overloaded', 'try again later'],
};

/** A server's answer other than success. `code` is its name, such as NO_NODE, and the message is a clause. */
export class NodeError extends Error {
  readonly code: string;

  constructor(number: number) {
    const [code, meaning = 'the server refused it', remedy] = CODES[number] ?? [`error ${number}`];
    super(`${meaning} (${code})${remedy ? `; ${remedy}` : ''}`);
    this.code = code;
  }
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof NodeError && codes.includes(error.code);
}

/** Makes a handler that turns these refusals into `undefined`, also where they are an error's cause. */
export function ignoring(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, ...codes) && !hasCode((error as Error).cause, ...codes)) throw error;
    return undefined;
  };
}

export function failureAt(verb: 'read' | 'write', path: string, server: string, cause: unknown): Error {
  return new Error(`Cannot ${verb} ${showNode(path)} in ${server}: ${messageOf(cause)}.`, { cause });
}
