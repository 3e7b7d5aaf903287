import type { Socket } from 'node:net';
import type { ConsumerOptions } from '#config';
import type { Invocation } from '#core';
import type { ServiceRecord } from '#extensions';
import type { MemoryAccount } from '../memory/account';
import type { CallPlan } from './call-plan';
import type { OutboundCall } from './outbound-call';

/** What a protocol supplies to a `ConnectionPool`. */
export interface Framing<Call extends OutboundCall> {
  /** Starts one attempt to connect. It may throw, and tells `owner` nothing before it has returned. */
  connect(owner: ConnectionOwner): Connection<Call>;
  /** Works out once what the calls of one method have in common, and returns the way to make one. */
  prepare(plan: CallPlan, provider: ServiceRecord, options: ConsumerOptions): (call: Invocation) => Call;
  /** The options that `connect` reads, besides `heartbeat`. References share a connection only if they agree on them. */
  readonly connectionOptions?: readonly (keyof ConsumerOptions)[];
}

export interface CallSender<Call> {
  /** While it is false calls wait in the queue, where one that times out surely has not run. */
  readonly hasRoom: boolean;
  /** Whether a large message is under way that calls would have to wait behind. `onRoom` tells of its end. */
  readonly heldUp?: boolean;
  /** Writes the request and sets `sent`. It may throw before it has written anything, which fails that call alone. */
  send(outbound: Call): void;
}

/** One connection to a provider, from dialling to its end. It settles every call that it has sent, also when it ends. */
export interface Connection<Call> extends CallSender<Call> {
  /** Grows whenever anything arrives. */
  readonly bytesRead: number;
  /** Asks the provider for any answer. Returns false if there is no way to ask. */
  probe(): boolean;
  /** Lets its calls finish and what is written get out, then ends. */
  close(): void;
  /** Ends at once. */
  destroy(reason: string): void;
}

/** What a connection is given, and whom it reports to. Every reason and problem is a clause. */
export interface ConnectionOwner {
  readonly host: string;
  readonly port: number;
  readonly secure: boolean;
  readonly options: ConsumerOptions;
  /** Where the connection counts what it buffers. */
  readonly memory: MemoryAccount;
  /** Logs at a bounded rate. */
  readonly warn: (message: string) => void;
  /** Opens a socket, with TLS if it is due. `protocols` are those to offer by ALPN. The connection handles its errors. */
  dial(onConnected?: () => void, protocols?: string[]): Socket;
  /** The provider has answered, and calls can be sent. */
  onOpen(): void;
  /** `hasRoom` may have become true. */
  onRoom(): void;
  /**
   * The provider has asked for no more calls, or for calls again. It answers them either way. If it `tellsNewcomers`, a
   * new connection that is not told so leads to another process, such as the next worker on a shared port.
   */
  onReadOnly(readOnly: boolean, tellsNewcomers?: boolean): void;
  /** The connection takes no new calls, but finishes those it has. `problem` is undefined if the provider is not the cause. */
  onRetire(problem: string | undefined): void;
  /** The connection has ended, and let go of its sockets. */
  onClose(reason: string): void;
}
