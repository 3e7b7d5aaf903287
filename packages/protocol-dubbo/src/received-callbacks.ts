import { compileValueParser, createProxy, describeContract, invalidValue, RpcError, type Contract } from '#core';
import type { ExportedService } from '#extensions';
import type { Request, Route } from './body-codec';
import { ARGUMENT_ATTACHMENT, DEFAULT_CALLBACK_LIMIT, INSTANCE_ATTACHMENT, tooManyCallbacks } from './callback-slots';
import type { Link } from './link';
import type { OutboundCalls } from './outbound-calls';
import { routeName } from './service-table';

/** The provider's side of callbacks: proxies that call back over the connection that brought them. */
export class ReceivedCallbacks {
  private readonly byContract = new Map<Contract, Map<string, object>>();

  constructor(
    private readonly link: Link,
    private readonly outbound: OutboundCalls,
    private readonly payload: number,
  ) {}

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
      const proxies = this.byContract.get(contract) ?? new Map<string, object>();
      this.byContract.set(contract, proxies);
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
    return createProxy(contract, (method) => {
      const site = { service: name, method: method.name, address: this.link.remoteAddress };
      const route: Route = {
        site,
        method,
        interface: name,
        path: name,
        group,
        // Java exports a callback in the service's group, but with no version.
        version: '',
        name: routeName(name, group, '', method.name),
        application: parameters.application,
        timeout: options.timeout,
        twoWay: !method.oneway,
        serialization: undefined,
        payload: options.payload ?? this.payload,
        prepare: undefined,
        parseResult:
          options.validation === false || method.returnsNothing ? undefined : compileValueParser(method.result, []),
      };
      return (call) => {
        if (this.link.closed) {
          return Promise.reject(
            new RpcError('UNAVAILABLE', 'the connection that brought this callback has closed.', {
              ...site,
              outcome: 'not-run',
            }),
          );
        }
        call.attachments[INSTANCE_ATTACHMENT] = id;
        // Java guards a callback with the service's token.
        if (parameters.token) call.attachments.token = parameters.token;
        return this.outbound.start(route, call);
      };
    });
  }
}
