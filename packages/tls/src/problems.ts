const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)|CERT_UNTRUSTED|CERT_SIGNATURE_FAILURE|INVALID_CA/;

/** What is wrong with the peer's certificate, as a predicate. `trust` is the attribute that lists the authorities. */
export function certificateProblem(code: string, trust: string): string | undefined {
  if (code === 'CERT_HAS_EXPIRED') return 'has expired';
  if (code === 'CERT_NOT_YET_VALID') return 'is not valid yet';
  if (code === 'INVALID_PURPOSE') return 'was issued for another purpose';
  return UNTRUSTED.test(code) ? `is not signed by a trusted CA (${code}); name its CA in ${trust}` : undefined;
}

/** OpenSSL's own messages hold addresses and source files. */
export function reasonOf(error: Error & { reason?: string }): string {
  return error.reason ?? error.message;
}

export function meansPlainText(code: string): boolean {
  return /WRONG_VERSION_NUMBER|HTTP_REQUEST|PACKET_LENGTH_TOO_LONG/.test(code);
}
