import { createProxy, describeContract, invalidValue, memoize, notRun, type Contract } from '#core';
import type { ExportedService } from '#extensions';
import { CallQueue, planCalls } from '#transport';
import type { ReceiverSettings } from '../calls/received-calls';
import { DubboCall, SentCalls } from '../calls/sent-calls';
import type { Request, Route } from '../codec/body-codec';
import { routeName } from '../codec/served-method';
import type { FramedSocket } from '../wire/framed-socket';
import { ARGUMENT_ATTACHMENT, DEFAULT_CALLBACK_LIMIT, INSTANCE_ATTACHMENT, tooManyCallbacks } from './callback-slots';

/** The provider's side of callbacks: proxies that call back over the connection that brought them. */
export class ReceivedCallbacks {
  readonly queue: CallQueue<DubboCall>;
  readonly sent: SentCalls;
  private readonly byContract = new Map<Contract, Map<string, object>>();

  constructor(
    private readonly frames: FramedSocket,
    private readonly address: string,
    private readonly settings: ReceiverSettings,
  ) {
    this.sent = new SentCalls(frames, settings.codecs);
    this.queue = new CallQueue(frames.memory);
    this.queue.sendThrough(this.sent);
  }

  /** Puts a proxy in each callback's place. One remote object always gives the same proxy, so it can be compared. */
  bind({ call, served }: Request): void {
    const args = [...call.args];
    for (const { index, contract, releases } of served.callbacks ?? []) {
      const id = call.attachments[ARGUMENT_ATTACHMENT + index];
      delete call.attachments[ARGUMENT_ATTACHMENT + index];
      if (!/^-?\d{1,10}$/.test(id ?? '')) {
        throw invalidValue(
          [{ path: [index], message: 'expected a callback. Mark the argument with callback="true"' }],
          true,
        );
      }
      const proxies = memoize(this.byContract, contract, () => new Map<string, object>());
      const limit = served.service.options.callbacks ?? DEFAULT_CALLBACK_LIMIT;
      if (!proxies.has(id) && !releases && proxies.size >= limit)
        throw tooManyCallbacks(describeContract(contract).name, limit);
      const proxy = proxies.get(id) ?? this.createCallback(contract, id, served.service);
      if (releases) proxies.delete(id);
      else proxies.set(id, proxy);
      args[index] = proxy;
    }
    call.args = args;
  }

  private createCallback(contract: Contract, id: string, { group, options, parameters }: ExportedService): object {
    const { name } = describeContract(contract);
    const { timeout, validation, payload = this.settings.payload } = options;
    return createProxy(contract, (method) => {
      const site = { service: name, method: method.name, address: this.address };
      const route: Route = {
        ...planCalls(site, method, { timeout, validation, payload }),
        interface: name,
        path: name,
        group,
        // Java exports a callback in the service's group, but with no version.
        version: '',
        name: routeName(name, group, '', method.name),
        application: parameters.application,
        serialization: undefined,
        callbacks: undefined,
      };
      return (call) => {
        if (this.frames.closed) {
          return Promise.reject(notRun('UNAVAILABLE', 'the connection that brought this callback has closed.', site));
        }
        call.attachments[INSTANCE_ATTACHMENT] = id;
        // Java guards a callback with the service's token.
        if (parameters.token) call.attachments.token = parameters.token;
        return this.queue.add(new DubboCall(route, call));
      };
    });
  }
}
