import type { ConsumerOptions, Options, PublishedParameters, ResolvedConfig } from '#config';

const SSL_ENABLED = 'ssl-enabled';

/** What a port with TLS publishes. */
export const TLS_PARAMETERS: PublishedParameters = { [SSL_ENABLED]: 'true' };

/** As in Dubbo 3.3, a server certificate turns TLS on for every protocol that doesn't say otherwise. */
export function servesTls({ ssl }: ResolvedConfig, protocol: Options<'protocol'>): boolean {
  return (
    protocol.sslEnabled ?? (ssl?.options.serverKeyCertChainPath ?? ssl?.options.serverPrivateKeyPath) !== undefined
  );
}

/** A listed provider says whether it needs TLS. A url may not, and then the consumer's own settings decide. */
export function dialsTls({ ssl }: ResolvedConfig, provider: PublishedParameters, { url }: ConsumerOptions): boolean {
  if (provider[SSL_ENABLED] !== undefined) return provider[SSL_ENABLED].toLowerCase() === 'true';
  const given = ssl?.options.clientTrustCertCollectionPath ?? ssl?.options.clientKeyCertChainPath;
  return url !== undefined && given !== undefined;
}
