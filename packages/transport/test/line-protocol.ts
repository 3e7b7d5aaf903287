import {
  ConnectionPool,
  InboundCall,
  Invocation,
  OutboundCall,
  RpcError,
  SocketServer,
  type AcceptedConnection,
  type Caller,
  type Connection,
  type ConnectionOwner,
  type ExportedService,
  type Fault,
  type Protocol,
  type Refusal,
  type Runtime,
} from 'beanwire';
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';

const write = (socket: Socket, message: object) => void socket.write(`${JSON.stringify(message)}\n`);

function read(socket: Socket, onMessage: (message: any) => void) {
  createInterface(socket)
    .on('line', (line) => onMessage(JSON.parse(line)))
    .on('error', () => undefined);
}

class LineCall extends OutboundCall {
  forget: (() => void) | undefined;

  override onGivenUp() {
    this.forget?.();
  }
}

class LineConnection implements Connection<LineCall> {
  readonly hasRoom = true;
  private readonly socket: Socket;
  private readonly calls = new Map<number, LineCall>();
  private lastId = 0;
  private closing = false;

  constructor(private readonly owner: ConnectionOwner) {
    this.socket = owner.dial(() => owner.onOpen());
    this.socket.on('error', ({ message }) => this.destroy(message)).on('close', () => this.destroy('it was closed'));
    read(this.socket, ({ id, value, failure }) => {
      const outbound = this.calls.get(id);
      outbound?.forget!();
      if (failure) outbound?.failAsTold(failure);
      else outbound?.succeed(value);
    });
  }

  get bytesRead() {
    return this.socket.bytesRead;
  }

  send(outbound: LineCall) {
    const id = ++this.lastId;
    write(this.socket, { id, ...outbound.site, args: outbound.call.args });
    outbound.sent = true;
    outbound.forget = () => this.calls.delete(id) && this.closing && this.close();
    this.calls.set(id, outbound);
  }

  probe() {
    return false;
  }

  close() {
    this.closing = true;
    if (this.calls.size === 0) this.socket.end();
  }

  destroy(reason: string) {
    this.socket.destroy();
    this.owner.onClose(reason);
    for (const outbound of this.calls.values()) outbound.lose('UNAVAILABLE', reason);
  }
}

class LineRequest extends InboundCall {
  constructor(
    caller: Caller,
    private readonly socket: Socket,
    private readonly id: number,
  ) {
    super(caller);
  }

  protected sendResult(value: unknown) {
    write(this.socket, { id: this.id, value });
  }

  protected sendFailure(failure: Refusal | Fault) {
    write(this.socket, { id: this.id, failure });
  }
}

class LineServer extends SocketServer<AcceptedConnection> {
  private readonly services = new Map<string, ExportedService>();

  add(service: ExportedService) {
    this.services.set(service.interface, service);
  }

  remove(service: ExportedService) {
    this.services.delete(service.interface);
  }

  protected accept(socket: Socket, caller: Caller): AcceptedConnection {
    read(socket, ({ id, service, method, args }) => {
      const request = new LineRequest(caller, socket, id);
      const found = [...(this.services.get(service)?.invokers ?? [])].find(([{ name }]) => name === method);
      if (found) request.run(found[1], new Invocation(found[0], args), false);
      else request.refuse(new RpcError('NOT_FOUND', 'there is no such method.'));
    });
    return { caller, leave: () => caller.running === 0 && socket.end(), destroy: () => socket.destroy() };
  }
}

/** One JSON message to a line, written with nothing but the public entry. */
export function lineProtocol(runtime: Runtime): Protocol {
  const pool = new ConnectionPool<LineCall>(runtime, {
    connect: (owner) => new LineConnection(owner),
    prepare: (plan) => (call) => new LineCall(plan, call),
  });
  return {
    defaultPort: 7000,
    async listen({ host, port, options }) {
      const server = new LineServer(runtime, options);
      await server.listen(host, port);
      return server;
    },
    connect: (target) => pool.connect(target),
    close: () => pool.close(),
  };
}
