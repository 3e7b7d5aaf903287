import { frameFields, PREFIX_SIZE, readFields } from '#protocol-triple/wire';
import { tryParseJson } from '../private-file';

/** Each gRPC message of Nacos is JSON, in a protobuf envelope that names its Java class. */
export interface Envelope {
  readonly type: string;
  readonly body: Readonly<Record<string, unknown>>;
}

/** Writes an envelope in its gRPC frame. Nacos shows `clientIp` to operators, and picks beta files by it. */
export function frameEnvelope({ type, body }: Envelope, headers: Record<string, string> = {}, clientIp = ''): Buffer {
  const entries = Object.entries(headers).map(([key, value]) => nested({ 1: [key], 2: [value] }));
  const metadata = nested({ 3: [type], 7: entries, 8: [clientIp] });
  return frame({ 2: [metadata], 3: [nested({ 2: [JSON.stringify(body)] })] });
}

export function readEnvelope(bytes: Buffer): Envelope {
  const [, [metadata], [any]] = readFields(bytes);
  const type = metadata && readFields(metadata)[2][0]?.toString();
  const body = any && tryParseJson(readFields(any)[1][0]?.toString() ?? '');
  if (!type || typeof body !== 'object' || body === null) throw new TypeError('it is not a message of Nacos');
  return { type, body: body as Envelope['body'] };
}

type FieldsByNumber = Record<number, readonly (string | Buffer)[]>;

function frame(fields: FieldsByNumber): Buffer {
  const toBytes = (value: string | Buffer): Buffer => (typeof value === 'string' ? Buffer.from(value) : value);
  return frameFields(Array.from({ length: 8 }, (_each, index) => fields[index + 1]?.map(toBytes) ?? []));
}

function nested(fields: FieldsByNumber): Buffer {
  return frame(fields).subarray(PREFIX_SIZE);
}
