import { RpcError } from '../../../core/src';
import { formatTimeout, sizeOfHeaders, writeAttachments, type Headers } from '../wire/headers';
import type { Outbound } from './outbound';

/** Room for the headers that Node adds. */
const ADDED_BY_NODE = 256;

/** Adds what differs from call to call. Throws if the provider would not take that much. */
export function completeHeaders(headers: Headers, { call, statedTimeout }: Outbound, limit: number): Headers {
  if (statedTimeout !== undefined) headers['grpc-timeout'] = formatTimeout(statedTimeout);
  if (call.givenAttachments === undefined) return headers;
  const size = sizeOfHeaders(writeAttachments(call.givenAttachments, headers)) + ADDED_BY_NODE;
  if (size <= limit) return headers;
  const reason = `its attachments make ${size} bytes of headers, over the limit of ${limit}. Send large values as arguments.`;
  throw new RpcError('TOO_LARGE', reason, { outcome: 'not-run' });
}
