import { ConfigError, originOf, parseAddress, parseLocation, publishCallbacks, type ReferenceConfig } from '#config';
import { messageOf, redactAddress, splitList } from '#core';
import { toRecord, type Runtime, type ServiceRecord } from '#extensions';

/** The providers that a reference's `url` names, separated by semicolons. It opens nothing. */
export function directRecords(
  reference: ReferenceConfig,
  runtime: Pick<Runtime, 'extensions' | 'protocol'>,
): ServiceRecord[] {
  return splitList(reference.options.url, ';').map((url) => {
    try {
      const { scheme, location, query } = parseAddress(url);
      const protocol = scheme || reference.options.protocol || 'dubbo';
      if (!runtime.extensions.all('protocols').has(protocol))
        throw new Error(runtime.extensions.describeMissing('protocols', protocol));
      const { host, port = runtime.protocol(protocol).defaultPort, path } = parseLocation(location);
      const { group, version } = reference;
      // No provider tells us which arguments release a callback, so the reference must.
      const parameters = { group, version, ...publishCallbacks(reference), ...query, interface: reference.interface };
      return toRecord({
        protocol,
        host,
        port,
        path: path.replace(/\/?(#.*)?$/, '') || reference.interface,
        parameters,
      });
    } catch (error) {
      const problem = `the url "${redactAddress(url)}" cannot be used: ${messageOf(error).replace(/\.$/, '')}. Write it like dubbo://host:20880.`;
      throw ConfigError.at(originOf(reference, 'url'), problem);
    }
  });
}
