import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { describeSocketError, Inbox, invalidValue, tooLarge, type MethodDescriptor } from '#core';
import { unsendable } from '#serialization';
import { fromExactJson, fromJson, parseJson, toJson } from '#serialization/json';
import { Hold, type MemoryAccount } from '#transport';
import { receiveBody } from '../rest/body';
import { EVENT_STREAM, EventReader } from '../rest/events';
import { EXACT_ARGUMENTS, EXACT_TYPE, isInBody, VARY_BY_EXACT } from '../rest/exact-arguments';
import { errorOfResponse } from '../rest/failures';
import type { Route } from '../rest/routes';
import { EXACT, isPlainValue, readAttachments, type Headers } from '../wire/headers';
import { PausedStream } from '../wire/paused-stream';
import type { HttpConnection } from './http-connection';
import type { HttpCall } from './http-call';
import { completeHeaders } from './request-headers';

export interface JsonSettings {
  readonly route: Route;
  /** The headers that every call of the method has. */
  readonly headers: Readonly<Headers>;
  readonly gzip: boolean;
}

/** A request that is written, and no longer depends on the call's arguments. */
export interface PreparedRequest {
  readonly method: string;
  readonly path: string;
  readonly headers: Headers;
  readonly body?: Buffer;
}

/** Sends a rest call as JSON over HTTP/1.1, and settles it with the response. */
export function sendJson(outbound: HttpCall, connection: HttpConnection, settings: JsonSettings): void {
  sendPrepared(outbound, connection, prepareJson(outbound, connection, settings));
}

/** `exactBody` takes the place of the JSON. Throws if the call cannot be sent. */
export function prepareJson(
  outbound: HttpCall,
  connection: HttpConnection,
  { route, headers: fixed, gzip }: JsonSettings,
  exactBody?: Buffer,
): PreparedRequest {
  const { method, payload } = outbound.plan;
  const { args } = outbound.call;
  const headers: Headers = { ...fixed, accept: method.streams ? EVENT_STREAM : 'application/json' };
  const placed = exactBody ? method.params.map((_, at) => (isInBody(route, at) ? undefined : args[at])) : args;
  const { path, json } = placeArguments(placed, route, headers);
  let body = exactBody ?? (json === undefined ? undefined : Buffer.from(json));
  if (body) {
    if (body.length > payload) throw tooLarge('request', payload, body.length);
    if (gzip) {
      body = (require('node:zlib') as typeof import('node:zlib')).gzipSync(body);
      headers['content-encoding'] = 'gzip';
    }
    connection.admit(body.length);
    headers['content-type'] = exactBody ? EXACT_TYPE : 'application/json';
    headers['content-length'] = body.length;
  }
  return { method: route.verb, path, headers: completeHeaders(headers, outbound, connection.maxHeaderSize), body };
}

/** `onUnknownType` takes the call over if the provider refuses the type of its body, and so has not run it. */
export function sendPrepared(
  outbound: HttpCall,
  connection: HttpConnection,
  prepared: PreparedRequest,
  onUnknownType?: () => void,
): void {
  const { body } = prepared;
  const request = startRequest(outbound, connection, prepared);
  request.on('socket', (socket) => whenReady(request, socket, () => outbound.markSent(connection)));
  request.on('response', (response) => {
    // A provider that has read the body says so, since its method may fail with any status.
    if (!onUnknownType || response.statusCode !== 415 || response.headers[EXACT_ARGUMENTS] !== undefined)
      return receive(outbound, connection, response);
    dropAnswered(request, response);
    if (!outbound.settled) onUnknownType();
  });
  request.end(body, connection.countUnsent(body?.length ?? 0, request));
}

/** Opens a request that ends if the call is given up, and fails the call if it breaks. */
export function startRequest(
  outbound: HttpCall,
  connection: HttpConnection,
  { method, path, headers }: PreparedRequest,
): ClientRequest {
  const request = connection.request({ method, path, headers });
  outbound.withdraw = () => request.destroy();
  return request.on('error', (error) => {
    if (outbound.settled) return;
    const reason = connection.reason ?? describeSocketError(error);
    if (!outbound.sent) connection.retire(reason);
    outbound.lose('UNAVAILABLE', reason);
  });
}

/** Leaves a request that is answered, so that nothing which happens to it later fails its call. */
export function dropAnswered(request: ClientRequest, response: IncomingMessage): void {
  request.removeAllListeners('error').on('error', () => undefined);
  // An empty response leaves its connection free for the next request. Any other might never end.
  if (response.headers['content-length'] === '0') response.on('error', () => undefined).resume();
  else response.destroy();
}

function whenReady(request: ClientRequest, socket: Socket, listener: () => void): void {
  if (request.reusedSocket) listener();
  else if ('encrypted' in socket) socket.prependOnceListener('secureConnect', listener);
  else if (socket.connecting) socket.prependOnceListener('connect', listener);
  else listener();
}

/** Header arguments are added to `headers`. */
function placeArguments(
  args: readonly unknown[],
  { segments, bindings }: Route,
  headers: Headers,
): { path: string; json?: string } {
  const values = args.map((value, index) => {
    try {
      return toJson(value);
    } catch (error) {
      throw unsendable(error, index);
    }
  });
  const inPath = new Map<string, string>();
  const query: string[] = [];
  let json = bindings ? undefined : JSON.stringify(values);
  for (const [index, { place, name }] of bindings?.entries() ?? []) {
    const value = values[index];
    const refuse = (message: string): never => {
      throw invalidValue([{ path: [index], message }], true);
    };
    const textOf = (scalar: unknown): string =>
      typeof scalar === 'object' || !String(scalar).isWellFormed()
        ? refuse(`this value cannot travel in the ${place}`)
        : String(scalar);
    if (place === 'body') json = JSON.stringify(value);
    else if (place === 'path') {
      // Proxies resolve dots, even escaped ones, so they would lead to another route.
      if (/^\.{0,2}$/.test(textOf(value ?? ''))) refuse('a value in the path cannot be empty, "." or ".."');
      inPath.set(name, textOf(value));
    } else if (value == null) continue;
    else if (place === 'header') {
      headers[name] = isPlainValue(textOf(value)) ? textOf(value) : refuse('a header takes only printable ASCII');
    } else {
      for (const [key, held] of name === undefined ? Object.entries(value) : [[name, value] as const]) {
        for (const item of [held ?? []].flat())
          query.push(`${encodeURIComponent(textOf(key))}=${encodeURIComponent(textOf(item))}`);
      }
    }
  }
  const path = segments.map((each) =>
    typeof each === 'string' ? encodeURI(each) : encodeURIComponent(inPath.get(each.name)!),
  );
  return { path: `/${path.join('/')}${query.length > 0 ? `?${query.join('&')}` : ''}`, json };
}

function receive(outbound: HttpCall, connection: HttpConnection, response: IncomingMessage): void {
  const { call, site, plan } = outbound;
  const { statusCode = 0, headers } = response;
  const isOk = statusCode >= 200 && statusCode < 300;
  const fail = (error: unknown): void => outbound.fail(outbound.unreadable(error));
  const { memory } = connection;
  const isExact = headers[EXACT] !== undefined;
  // A beanwire provider has checked its results itself.
  const check = (value: unknown): unknown => (connection.native ? value : outbound.parse(value));
  if (headers.vary === EXACT || headers.vary === VARY_BY_EXACT) delete headers.vary;
  call.givenReplyAttachments = readAttachments(headers);
  response.on('error', () => outbound.lose('UNAVAILABLE', 'the peer closed the connection'));
  if (isOk && plan.method.streams) {
    const readItem = isExact ? fromExactJson : (json: unknown) => check(fromJson(json, plan.method.responseItem!));
    return headers['content-type']?.toLowerCase().startsWith(EVENT_STREAM)
      ? receiveEvents(outbound, response, memory, readItem, isExact)
      : fail(new TypeError('it is not a stream of server-sent events'));
  }
  const onBody = (body: Buffer): void => {
    // The connection may serve another call by now.
    outbound.withdraw = undefined;
    const values = memory.valuesOf('reply');
    if (!isOk)
      outbound.fail(values.during(() => errorOfResponse(statusCode, parseOrText(body), plan.method, site, isExact)));
    else if (plan.method.returnsNothing) outbound.succeed();
    else if (isExact) outbound.succeed(values.during(() => fromExactJson(parseJson(body))));
    else outbound.succeed(values.during(() => check(readResult(plan.method, body, headers['content-type']))));
  };
  receiveBody(response, 'reply', plan.payload, new Hold(memory, 'received'), onBody, fail);
}

function readResult({ result }: MethodDescriptor, body: Buffer, type = ''): unknown {
  // Java sends a string result as it is.
  if (type.startsWith('text/plain')) return body.toString();
  return fromJson(body.length === 0 ? null : parseJson(body), result);
}

function parseOrText(body: Buffer | string): unknown {
  try {
    return parseJson(body);
  } catch {
    return body.toString();
  }
}

function receiveEvents(
  outbound: HttpCall,
  response: IncomingMessage,
  memory: MemoryAccount,
  readItem: (json: unknown) => unknown,
  isExact: boolean,
): void {
  const { method, payload } = outbound.plan;
  const arriving = new Hold(memory, 'received');
  const paused = new PausedStream(response, memory, 'received', response.readableHighWaterMark);
  const inbox = new Inbox<string>({
    stream: paused,
    decode(data) {
      try {
        return memory.valuesOf('reply').during(() => readItem(parseJson(data)));
      } catch (error) {
        throw outbound.unreadable(error);
      }
    },
    onLeave: () => outbound.leave(),
  });
  outbound.open(inbox);
  const reader = new EventReader(payload, (name, data) => {
    // Some servers keep a stream alive with empty events, and no item is empty in JSON.
    if (name === 'message' && data !== '') inbox.push(data, (paused.itemSize = data.length));
    else if (name === 'error') outbound.fail(errorOfResponse(500, parseOrText(data), method, outbound.site, isExact));
    else if (name === 'end') outbound.succeed();
  });
  response.setEncoding('utf8').on('end', () => outbound.succeed());
  response.on('close', () => {
    arriving.set(0);
    paused.close();
  });
  response.on('data', (text: string) => {
    try {
      reader.push(text);
      const shortage = arriving.resize(response.destroyed ? 0 : reader.size);
      if (shortage) throw shortage;
      if (outbound.settled) response.resume();
    } catch (error) {
      outbound.fail(outbound.unreadable(error));
    }
  });
}
