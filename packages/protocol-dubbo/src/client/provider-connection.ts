import type { Socket } from 'node:net';
import { describeSocketError, formatAddress } from '#core';
import type { Runtime } from '#extensions';
import { Caller, type Connection, type ConnectionOwner } from '#transport';
import { OfferedCallbacks } from '../callbacks/offered-callbacks';
import { ReceivedCalls } from '../calls/received-calls';
import { SentCalls, type DubboCall } from '../calls/sent-calls';
import type { Codecs } from '../codec/codecs';
import type { Frame } from '../wire/frame';
import { FramedSocket, Notice, type FrameHandler } from '../wire/framed-socket';

const SHUT_DOWN = 'the provider has shut down';

/** A consumer's connection to a provider. */
export class ProviderConnection implements Connection<DubboCall>, FrameHandler {
  readonly payloadLimit: number;
  private readonly socket: Socket;
  private readonly callbacks: OfferedCallbacks;
  /** Both are made when the socket has connected. */
  private frames: FramedSocket | undefined = undefined;
  private sent: SentCalls | undefined = undefined;
  /** It is made when the provider first calls back. */
  private received: ReceivedCalls | undefined = undefined;
  private readOnly = false;
  private closing = false;

  constructor(
    private readonly owner: ConnectionOwner,
    runtime: Runtime,
    private readonly codecs: Codecs,
  ) {
    this.payloadLimit = owner.options.payload;
    this.callbacks = new OfferedCallbacks(runtime);
    this.socket = owner.dial(() => this.onConnected());
    this.socket.on('error', (error) => this.destroy(describeSocketError(error)));
  }

  get hasRoom(): boolean {
    return this.sent!.hasRoom;
  }

  get heldUp(): boolean {
    return this.frames!.heldUp || this.sent!.expectsSlowReply;
  }

  get bytesRead(): number {
    return this.frames!.bytesRead;
  }

  send(outbound: DubboCall): void {
    this.sent!.send(outbound);
  }

  probe(): boolean {
    this.frames!.sendHeartbeat();
    return true;
  }

  close(): void {
    this.closing = true;
    this.sent!.whenIdle(() => this.frames!.end('the connection was closed'));
  }

  destroy(reason: string): void {
    if (this.frames) return this.frames.destroy(reason);
    this.socket.destroy();
    this.owner.onClose(reason);
  }

  onWelcome(): void {
    // A provider that is read-only already says so before it answers the hello, and so before it is known as beanwire.
    this.owner.onReadOnly(this.readOnly, this.frames!.native);
    this.owner.onOpen();
  }

  onRequest(frame: Frame): void {
    const { codecs } = this;
    const { warn, memory } = this.owner;
    const host = { codecs, services: this.callbacks, payload: this.payloadLimit };
    this.received ??= new ReceivedCalls(this.frames!, new Caller(this.socket, { running: 0, warn }, memory), host);
    this.received.onRequest(frame);
  }

  onReply(frame: Frame): void {
    const { expectsSlowReply } = this.sent!;
    this.sent!.onReply(frame);
    if (expectsSlowReply && !this.heldUp) this.owner.onRoom();
  }

  onNotice(notice: string, idLow: number): void {
    const { native } = this.frames!;
    if (notice === Notice.Cancel) this.received?.cancel(idLow);
    else if (notice === Notice.ReadOnly || notice === Notice.Writable) {
      this.readOnly = notice === Notice.ReadOnly;
      this.owner.onReadOnly(this.readOnly, native);
    } else if (notice === Notice.Leaving && native) this.owner.onRetire(SHUT_DOWN);
    else if (notice === Notice.Goodbye && native) {
      this.owner.onRetire(SHUT_DOWN);
      this.sent!.markNotRun();
      this.destroy(SHUT_DOWN);
    }
  }

  onDrain(): void {
    this.owner.onRoom();
  }

  onClose(reason: string): void {
    this.owner.onClose(reason);
    this.sent!.loseAll(reason);
    this.warnOfOneWayCalls(reason);
    this.received?.cancelAll(reason);
  }

  /** They have resolved already, so only the log can tell of their loss. */
  private warnOfOneWayCalls(reason: string): void {
    const { host, port, warn } = this.owner;
    const count = this.sent!.unconfirmedOneWay;
    if (count === 0 || ((this.closing || this.readOnly) && !this.frames!.lostUnsent)) return;
    warn(`Some of the last ${count} one-way calls to ${formatAddress(host, port)} may be lost: ${reason}.`);
  }

  private onConnected(): void {
    this.frames = new FramedSocket(this.socket, this, this.owner.options.heartbeat, false, this.owner.memory);
    this.sent = new SentCalls(this.frames, this.codecs, this.callbacks);
    this.frames.sayHello();
  }
}
