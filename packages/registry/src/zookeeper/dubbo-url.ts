import { parseAddress, parseLocation } from '#config';
import { formatAddress, formatServiceKey, printable } from '#core';
import { toRecord, type ServiceRecord } from '#extensions';
import { isConsumer } from '../records';

/** Encodes as Java's URLEncoder does. */
export function formEncode(text: string): string {
  return new URLSearchParams([['', text]]).toString().slice(1);
}

/** A record as the name of a node: its URL, encoded once as a whole. */
export function toNodeName(record: ServiceRecord): string {
  const { protocol, host, port, path } = record;
  const refuse = (what: string, characters: string): never => {
    throw new Error(
      `Cannot register ${formatServiceKey(record)}: ${what} holds ${characters}, which Dubbo's URLs cannot carry. Change it.`,
    );
  };
  if (/[?@]/.test(path)) refuse('its path', '"?" or "@"');
  const pairs = Object.keys(record.parameters)
    .sort()
    .map((key) => {
      // The one value that Dubbo escapes.
      const value = key === 'document' ? formEncode(record.parameters[key]) : record.parameters[key];
      if (/[&=]/.test(key)) refuse(`the name of the parameter "${printable(key)}"`, '"&" or "="');
      if (value.includes('&')) refuse(`the value of "${printable(key)}"`, '"&"');
      return `${key}=${value}`;
    });
  const address = formatAddress(host, port).replace(/:0$/, '');
  return formEncode(`${protocol}://${address}/${path}?${pairs.join('&')}`);
}

/** The error's message continues "It …", and quotes nothing. */
export function fromNodeName(name: string): ServiceRecord {
  let record: ServiceRecord;
  try {
    const url = decodeURIComponent(name.replaceAll('+', ' '));
    // The last value may end in a space, which would be trimmed.
    const { scheme, location, query } = parseAddress(`${url}${url.includes('?') ? '&' : ''}`);
    const { host, port = 0, path } = parseLocation(location);
    record = toRecord({ protocol: scheme, host, port, path, parameters: query });
  } catch {
    throw new Error('is not an encoded URL');
  }
  if (!record.protocol) throw new Error('names no protocol');
  if (!record.interface) throw new Error('names no interface');
  if (record.port === 0 && !isConsumer(record)) throw new Error('names no port');
  return record;
}
