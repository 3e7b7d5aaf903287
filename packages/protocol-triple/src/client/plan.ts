import type { ConsumerOptions } from '#config';
import { callbackContractOf, compileValueParser, RpcError, type MethodDescriptor } from '#core';
import { addressOf, type ServiceRecord } from '#extensions';
import { jsonKeepsArguments } from '#serialization/json';
import { routeOf, whyNotJson } from '../rest/routes';
import {
  APPLICATION,
  EXACT,
  formatName,
  GROUP,
  GRPC_TYPE,
  VERSION,
  VIA_REST,
  type Headers,
  type ProtocolName,
} from '../wire/headers';
import type { Formats } from '../codec/formats';
import { WrapperConsumerCodec } from '../codec/wrappers';
import { GrpcRequest } from './grpc-request';
import { sendJson } from './json-request';
import type { CallPlan } from './outbound';

export interface Caller {
  readonly protocol: ProtocolName;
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
  const { timeout, payload } = options;
  const problem = caller.protocol === 'rest' || method.params.some(callbackContractOf) ? whyNotJson(method) : undefined;
  let toNative: CallPlan['send'] | undefined;
  let toForeign: CallPlan['send'] | undefined;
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
      if (link.native) (toNative ??= planRequests(caller, provider, method, options, true))(outbound, link);
      else (toForeign ??= planRequests(caller, provider, method, options, false))(outbound, link);
    },
  };
}

/** The requests for a beanwire provider differ from those for any other. */
function planRequests(
  { protocol, application, formats }: Caller,
  provider: ServiceRecord,
  method: MethodDescriptor,
  { serialization, compressor }: ConsumerOptions,
  isNative: boolean,
): CallPlan['send'] {
  // Dubbo 3.3 cannot read a compressed wrapper or body, and few other servers take the latter.
  const gzip = compressor === 'gzip' && isNative;
  const sender = formatName(application, isNative);
  const origin = { [APPLICATION]: sender, ...(method.hasLooseReply && { [EXACT]: sender }) };
  const headers: Headers = {};
  if (provider.group) headers[GROUP] = formatName(provider.group, isNative);
  if (provider.version) headers[VERSION] = formatName(provider.version, isNative);
  const json =
    protocol === 'rest' && (!isNative || serialization === 'json')
      ? { route: routeOf(method, provider), headers: { ...headers, ...origin }, gzip }
      : undefined;
  if (protocol === 'rest') headers[VIA_REST] = 1;
  if (gzip) headers['grpc-encoding'] = 'gzip';
  // Every header costs Node time on both sides, so a beanwire provider gets none that it would ignore.
  if (!isNative) Object.assign(headers, origin, { te: 'trailers', 'grpc-accept-encoding': 'gzip' });
  const path = encodeURI(`/${provider.path}/${method.name}`);
  const grpc = {
    headers: { ':method': 'POST', ':path': path, 'content-type': GRPC_TYPE, ...headers },
    codec: new WrapperConsumerCodec(method, formats, serialization, isNative),
    gzip,
  };
  return (outbound, link) =>
    json && (!isNative || jsonKeepsArguments(outbound.call))
      ? sendJson(outbound, link, json)
      : GrpcRequest.send(outbound, link, grpc);
}
