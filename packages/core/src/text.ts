/** Keeps a peer's or a user's text on one line and of bounded length, for a message or a log. */
export function printable(text: string, limit = 300): string {
  const cut = text.length > limit ? `${text.slice(0, limit)}…` : text;
  return cut.replace(/[\p{Cc}\u2028\u2029]/gu, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** The items of a list, without their surrounding spaces. Empty ones are left out. */
export function splitList(text = '', separator: string | RegExp = ','): string[] {
  return text.split(separator).flatMap((item) => item.trim() || []);
}

/** The candidate that `name` is most likely a misspelling of, if any is close. */
export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  const { distance } = require('fastest-levenshtein') as typeof import('fastest-levenshtein');
  const simplify = (text: string): string => text.slice(0, 200).toLowerCase().replace(/[-_.]/g, '');
  const letters = (text: string): string => [...text].sort().join('');
  const wanted = simplify(name);
  let best: string | undefined;
  let bestScore = Math.max(2, Math.floor(wanted.length / 3)) + 1;
  for (const candidate of candidates) {
    const other = simplify(candidate);
    // Swapped letters are the commonest slip, though they count as two edits.
    const score = distance(wanted, other) - (letters(wanted) === letters(other) ? 1 : 0);
    if (score < bestScore) [best, bestScore] = [candidate, score];
  }
  return best;
}

/** A sentence that names the nearest candidate, or else lists them. */
export function suggest(name: string, candidates: Iterable<string>): string {
  const all = [...candidates];
  const match = nearest(name, all);
  if (match !== undefined) return `Did you mean "${match}"?`;
  if (all.length === 0) return 'There are none.';
  return `Choose from: ${all.slice(0, 60).join(', ')}${all.length > 60 ? ', …' : ''}.`;
}

/** Hides the credentials in an address: its user part, and any query value that is named like a secret. */
export function redactAddress(address: string): string {
  return address
    .split(/(?=[;|]\s*[\w+.-]+:\/\/)/)
    .map(redactOne)
    .join('');
}

function redactOne(address: string): string {
  return address
    .replace(/^([;|]?\s*[\w+.-]+:\/\/)?[^]*@/, '$1***@')
    .replace(/([?&][^=&]*(?:password|secret|token|(?:access|api)[-_]?key)[^=&]*=)[^&]*/gi, '$1***');
}

/** `host:port`, with an IPv6 host in brackets. */
export function formatAddress(host: string, port: number): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** Splits `host`, `host:port` or `[v6]:port`. It checks neither part, so either may be a pattern. */
export function splitAddress(address: string): { host: string; port: string | undefined } {
  const [, bracketed, plain, port] = /^(?:\[(.*)\]|([^:]*))(?::([^:]*))?$/.exec(address.trim()) ?? [];
  return { host: bracketed ?? plain ?? address.trim(), port };
}
