import type { ConsumerOptions } from '#config';
import { callbackContractOf, compileValueParser, RpcError, type MethodDescriptor } from '#core';
import { addressOf, type ServiceRecord } from '#extensions';
import { routeOf, whyNotJson } from '../rest/routes';
import { GROUP, GRPC_TYPE, percentEncode, VERSION, type Headers } from '../wire/headers';
import type { Formats } from '../wire/wrappers';
import { GrpcRequest } from './grpc-request';
import { sendJson, type JsonSettings } from './json-request';
import type { CallPlan } from './outbound';

export interface Caller {
  readonly protocol: 'tri' | 'rest';
  readonly application: string;
  readonly formats: Formats;
}

/** Works out once all that the calls of one method have in common. */
export function planCalls(
  caller: Caller,
  provider: ServiceRecord,
  method: MethodDescriptor,
  options: ConsumerOptions,
): CallPlan {
  const { protocol, application, formats } = caller;
  const { serialization, timeout, payload } = options;
  const gzip = options.compressor === 'gzip';
  const origin = { 'tri-consumer-appname': percentEncode(application) };
  const named: Headers = {};
  if (provider.group) named[GROUP] = percentEncode(provider.group);
  if (provider.version) named[VERSION] = percentEncode(provider.version);
  const always = {
    ':method': 'POST',
    ':path': encodeURI(`/${provider.path}/${method.name}`),
    'content-type': GRPC_TYPE,
    ...named,
  };
  // Every header costs Node time on both sides, so a beanwire provider gets none that it would ignore.
  const nativeHeaders = { ...always, ...(gzip && { 'grpc-encoding': 'gzip' }) };
  const foreignHeaders = { ...always, ...origin, te: 'trailers', 'grpc-accept-encoding': 'gzip' };
  const grpc = { nativeHeaders, foreignHeaders, formats, serialization, gzip };
  const problem = protocol === 'rest' || method.params.some(callbackContractOf) ? whyNotJson(method) : undefined;
  let json: JsonSettings | undefined;
  return {
    site: { service: provider.interface, method: method.name, address: addressOf(provider) },
    method,
    timeout,
    payload,
    twoWay: method.streams || (!method.oneway && options.return !== false),
    parseResult:
      options.validation === false || method.returnsNothing
        ? undefined
        : compileValueParser(method.responseItem ?? method.result, []),
    send(outbound, link) {
      if (problem) throw new RpcError('NOT_FOUND', `${problem}.`, { outcome: 'not-run' });
      if (protocol === 'tri' || (link.native && serialization !== 'json'))
        return GrpcRequest.send(outbound, link, grpc);
      json ??= { route: routeOf(method, provider), headers: { ...named, ...origin }, gzip };
      sendJson(outbound, link, json);
    },
  };
}
