// What applies to a reference's calls whether they go to a cluster or stay in the process.
import { ConfigError, type ConsumerOptions, type PublishedParameters, type ReferenceConfig } from '#config';
import { messageOf, type Invoker, type MethodDescriptor } from '#core';
import { isTrue, methodParameter, type Runtime } from '#extensions';

const mocking = (): typeof import('./mock') => require('./mock');

function isOff(mock: string | boolean | undefined): mock is undefined | false {
  return !mock || /^\s*(false|null|N\/A|0)?\s*$/i.test(String(mock));
}

/** Throws if the mock cannot be understood. */
export function withMock(
  next: Invoker,
  mock: string | boolean | undefined,
  method: MethodDescriptor,
  runtime: Runtime,
): Invoker {
  if (isOff(mock)) return next;
  return mocking().mockInvoker(next, mocking().parseMock(String(mock), method.service, runtime), method, runtime);
}

/** Fails the start for a mock that is wrong, which would otherwise show only in an outage. */
export function checkMocks(reference: ReferenceConfig, runtime: Runtime): void {
  for (const { options, settings } of [reference, ...reference.methods.values()]) {
    try {
      if (!isOff(options.mock)) mocking().parseMock(String(options.mock), reference.interface, runtime);
    } catch (error) {
      throw ConfigError.at(settings.get('mock')![0].origin, messageOf(error));
    }
  }
}

export function deprecationWarning(
  { service, name }: MethodDescriptor,
  published: PublishedParameters,
  options: ConsumerOptions,
): string | undefined {
  const isDeprecated = options.deprecated ?? isTrue(methodParameter(published, name, 'deprecated'));
  return isDeprecated ? `${service}.${name} is deprecated, and this application calls it.` : undefined;
}
