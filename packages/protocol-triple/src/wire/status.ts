import type { IncomingHttpHeaders } from 'node:http';
import {
  isRefusal,
  printable,
  RemoteError,
  reviveFailure,
  RpcError,
  type CallSite,
  type Fault,
  type MethodDescriptor,
  type Outcome,
  type Refusal,
  type RpcErrorCode,
} from '#core';
import { toRefusal } from '#serialization';
import { percentDecode, percentEncode, type Headers } from './headers';

/** Beside the status, this trailer gives a beanwire caller the code, the outcome and the paths of invalid fields. */
const REFUSAL = 'beanwire-refusal';
/** Peers allow as little as 8 KiB of trailers. */
const MAX_MESSAGE = 3000;
const UNKNOWN = 2;
const NOT_FOUND = 5;
const UNIMPLEMENTED = 12;

const GRPC_STATUSES: Readonly<Record<RpcErrorCode, number>> = {
  CANCELLED: 1,
  REMOTE_ERROR: UNKNOWN,
  INVALID_ARGUMENT: 3,
  TIMEOUT: 4,
  NOT_FOUND,
  FORBIDDEN: 7,
  OVERLOADED: 8,
  TOO_LARGE: 8,
  INVALID_RESULT: 13,
  SERIALIZATION: 13,
  INTERNAL: 13,
  NO_PROVIDER: 14,
  UNAVAILABLE: 14,
  CLOSED: 14,
};

/** Another make's status doesn't say whether the method ran, unless there is no such method. */
const MEANINGS: Readonly<Record<string, readonly [RpcErrorCode, Outcome]>> = {
  1: ['CANCELLED', 'unknown'],
  3: ['INVALID_ARGUMENT', 'unknown'],
  4: ['TIMEOUT', 'unknown'],
  5: ['NOT_FOUND', 'unknown'],
  7: ['FORBIDDEN', 'unknown'],
  8: ['OVERLOADED', 'unknown'],
  12: ['NOT_FOUND', 'not-run'],
  14: ['UNAVAILABLE', 'unknown'],
  16: ['FORBIDDEN', 'unknown'],
};

export function failureTrailers(failure: Refusal | Fault): Headers {
  if (!isRefusal(failure)) {
    return { 'grpc-status': UNKNOWN, 'grpc-message': shorten(`${failure.className}: ${failure.message}`) };
  }
  const { code, reason, ran, issues } = failure;
  const note = percentEncode(JSON.stringify({ code, ran, issues }));
  return {
    'grpc-status': code === 'NOT_FOUND' && !ran ? UNIMPLEMENTED : (GRPC_STATUSES[code] ?? UNKNOWN),
    'grpc-message': shorten(reason),
    [REFUSAL]: note.length > MAX_MESSAGE ? percentEncode(JSON.stringify({ code, ran })) : note,
  };
}

function shorten(text: string): string {
  let encoded = percentEncode(text.slice(0, MAX_MESSAGE));
  for (let length = MAX_MESSAGE / 2; encoded.length > MAX_MESSAGE; length /= 2)
    encoded = percentEncode(text.slice(0, length));
  return encoded;
}

/** The error for trailers whose status is not 0. */
export function errorOfTrailers(trailers: IncomingHttpHeaders, method: MethodDescriptor, site: CallSite): Error {
  const status = String(trailers['grpc-status']);
  const text = percentDecode(String(trailers['grpc-message'] ?? ''));
  const note = trailers[REFUSAL];
  if (typeof note === 'string') {
    return revive(toRefusal({ ...(JSON.parse(percentDecode(note)) as object), reason: text }), method, site);
  }
  // Dubbo 3.3 answers an unknown method with this NullPointerException.
  const meant = text.includes('"methodDescriptors" is null') ? String(UNIMPLEMENTED) : status;
  const [code, outcome] = Object.hasOwn(MEANINGS, meant) ? MEANINGS[meant] : (['REMOTE_ERROR', 'unknown'] as const);
  // Java follows the message with a stack trace.
  const summary = printable(text.split('\n', 1)[0], 1000);
  const reason = `the provider answered with gRPC status ${printable(status, 10)}: ${summary}`;
  return new RpcError(code, reason, { ...site, outcome, cause: new RemoteError('grpc-status', text) });
}

/** Like `reviveFailure`, but a call that its provider gave up at the deadline may yet finish, or not. */
export function revive(failure: Refusal | Fault, method: MethodDescriptor, site: CallSite): Error {
  return isRefusal(failure) && failure.code === 'TIMEOUT' && failure.ran
    ? new RpcError('TIMEOUT', failure.reason, { ...site, outcome: 'unknown' })
    : reviveFailure(failure, method, site);
}
