import type { LookupFunction, Socket } from 'node:net';
import { z } from 'zod';
import { finishesWithin, formatAddress, messageOf, printable } from '#core';
import type { Runtime } from '#extensions';
import { Dialler } from '#tls';
import type { ResolvedAddress } from '../servers/addresses';
import { ReconnectingSession } from '../servers/reconnecting-session';
import { StandingTask } from '../servers/standing-task';
import type { Envelope } from './envelope';
import { GrpcConnection, type Body } from './grpc-connection';
import { HttpApi, type HttpCall } from './http-api';
import { Login } from './login';
import type { NacosSettings } from './settings';

/** Java's clients take up to about this long to find a server again, and to register. */
const RECOVERY = 8000;
/** A start waits this long for the list of namespaces, since a firewall may leave only the gRPC port open. */
const NAMESPACE_WAIT = 3000;

const namespaces = z.object({
  data: z.object({ namespace: z.string(), namespaceShowName: z.string().nullish() }).array(),
});

/** Keeps a connection to one of the servers, and sends requests over it as the configured user. */
export class NacosSession extends ReconnectingSession<GrpcConnection> {
  readonly namespace: string;
  private readonly pushListeners = new Map<string, (body: Body) => void>();
  private readonly httpApis = new WeakMap<GrpcConnection, HttpApi>();
  private readonly dialler: Dialler;
  private readonly login: Login;
  private recoveredAt = -Infinity;
  private namespaceCheck: Promise<void> = Promise.resolve();
  private waitingStarts = 0;

  constructor(
    private readonly settings: NacosSettings,
    private readonly runtime: Runtime,
  ) {
    const { servers, namespace, username, password } = settings;
    super('Nacos', servers, runtime.logger, { detail: namespace && ` (namespace ${namespace})` });
    this.namespace = namespace;
    this.dialler = new Dialler(runtime);
    this.login = new Login(username, password);
  }

  /** Whether the server came back so lately that its lists may lack those who have yet to find it again. */
  get isRecovering(): boolean {
    return performance.now() - this.recoveredAt < RECOVERY;
  }

  override async reach(timeout: number, isNeeded: boolean): Promise<void> {
    this.waitingStarts++;
    try {
      await super.reach(timeout, isNeeded);
      // Once it has given up, no later store of this start waits again.
      if (!(await finishesWithin(this.namespaceCheck, NAMESPACE_WAIT))) this.namespaceCheck = Promise.resolve();
    } finally {
      this.waitingStarts--;
    }
  }

  onPush(type: string, listener: (body: Body) => void): void {
    this.pushListeners.set(type, listener);
  }

  request(connection: GrpcConnection, type: string, body: object): Promise<Body> {
    const app = this.runtime.config.application.name;
    return this.login.authorize(this.httpApis.get(connection)!, (accessToken) =>
      connection.request(type, body, { app, ...(accessToken && { accessToken }) }),
    );
  }

  callHttp(connection: GrpcConnection, call: HttpCall): Promise<unknown> {
    const http = this.httpApis.get(connection)!;
    return this.login.authorize(http, (token) => http.call({ ...call, token }));
  }

  /** Work that runs again on each new connection, and when `topic` is woken. `what` continues "Cannot …". */
  task(topic: string, what: string, work: (connection: GrpcConnection) => Promise<void>): StandingTask<GrpcConnection> {
    return new StandingTask(this, topic, work, { describe: (cause) => this.failure(what, cause) });
  }

  /** For work that cannot wait for a server. */
  once<T>(what: string, work: (connection: GrpcConnection) => Promise<T>): Promise<T> {
    return this.useNow(work, (cause) => this.failure(what, cause));
  }

  protected dial(server: ResolvedAddress): GrpcConnection {
    const { grpcPortOffset, contextPath, namespace, tls } = this.settings;
    const grpcPort = server.port + grpcPortOffset;
    // A scope, as in fe80::1%eth0, belongs to the socket alone.
    const authorityOf = (port: number): string => formatAddress(server.name.replace(/%.*/, ''), port);
    const connection: GrpcConnection = new GrpcConnection({
      authority: authorityOf(grpcPort),
      secure: tls.grpc,
      application: this.runtime.config.application.name,
      namespace,
      dial: (onConnected) => this.openSocket(server, grpcPort, tls.grpc, 'h2', onConnected),
      onOpen: () => this.onOpen(connection),
      onPush: (push) => this.deliver(push),
      onRevival: () => (this.recoveredAt = performance.now()),
      onEnd: (problem) => this.ended(`on its gRPC port, ${grpcPort}, ${problem.replace('the provider', 'the server')}`),
    });
    const dialHttp = (): Socket => this.openSocket(server, server.port, tls.http, 'http/1.1');
    this.httpApis.set(connection, new HttpApi(authorityOf(server.port), contextPath, dialHttp, connection.signal));
    return connection;
  }

  /** Dials the address that was chosen, under the name for which its certificate must be. */
  private openSocket(server: ResolvedAddress, port: number, secure: boolean, alpn: string, then?: () => void): Socket {
    const lookup: LookupFunction = (_name, _options, done) =>
      process.nextTick(done, null, [{ address: server.host, family: server.host.includes(':') ? 6 : 4 }]);
    return this.dialler.dial({ host: server.name, port, secure, lookup }, then, [alpn]);
  }

  private onOpen(connection: GrpcConnection): void {
    if (this.wasOpen) this.recoveredAt = performance.now();
    else if (this.settings.checksNamespace) {
      this.namespaceCheck = this.checkNamespace(connection);
      // An application that has started without the answer must go on, even if the server has lost its namespaces.
      this.namespaceCheck.catch((error: unknown) => {
        if (this.waitingStarts > 0) return;
        this.namespaceCheck = Promise.resolve();
        this.warn(messageOf(error));
      });
    }
    this.opened();
  }

  private deliver({ type, body }: Envelope): void {
    try {
      this.pushListeners.get(type)?.(body);
    } catch (error) {
      this.warn(this.failure('follow a change', error).message);
    }
  }

  /** Nacos itself takes any id for a namespace. Only its console tells which there are, and not every server has one. */
  private async checkNamespace(connection: GrpcConnection): Promise<void> {
    const { namespace } = this;
    const answer = await this.callHttp(connection, { path: '/v1/console/namespaces' }).catch(() => undefined);
    const known = namespaces.safeParse(answer, { jitless: true }).data?.data;
    if (!known || known.some((each) => each.namespace === namespace)) return;
    const meant = known.find((each) => each.namespaceShowName === namespace);
    const remedy = meant
      ? `That is the name of "${printable(meant.namespace || 'public')}": give this id.`
      : 'Correct it, or create it.';
    const wayOut = 'If your applications do meet under this id, add namespace-check=false to the address.';
    throw new Error(`${this.label} has no namespace with that id. ${remedy} ${wayOut}`);
  }

  private failure(what: string, cause: unknown): Error {
    return new Error(`Cannot ${printable(what, 600)} in ${this.label}: ${messageOf(cause)}.`, { cause });
  }
}

/** Checks the part of an answer that is used. */
export function readAnswer<T>(schema: z.ZodType<T>, answer: unknown): T {
  const { data, error } = schema.safeParse(answer, { jitless: true });
  if (error) throw new Error(`its answer is malformed at "${printable(error.issues[0].path.join('.'))}"`);
  return data;
}
