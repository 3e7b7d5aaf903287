const MAX_LENGTH = 1000;
const FLAGS = new Map([
  ['CASE_INSENSITIVE', 'i'],
  ['DOTALL', 's'],
]);
/** POSIX classes, intersections and inline flags, which JavaScript reads in another way or only in later releases. */
const JAVA_ONLY = /\\[pP]\{(?![A-Z][a-z]?\})|&&|\(\?[a-z-]/i;

/** A literal that matches the whole of a text where Java's pattern does, if JavaScript has one. */
export function regexOf(pattern: string, javaFlags: readonly unknown[]): string | undefined {
  const flags = [...new Set(javaFlags)].map((name) => FLAGS.get(name as string));
  if (pattern.length > MAX_LENGTH || JAVA_ONLY.test(pattern) || flags.includes(undefined)) return undefined;
  // Java lets any sign be escaped. The u flag does not, and so it refuses each escape of Java's that it lacks.
  const source = pattern.replace(/\\[^]|['\p{Cc}]/gu, (part) => {
    const sign = part.at(-1)!;
    if (/['\p{Cc}-]/u.test(sign)) return `\\x${sign.charCodeAt(0).toString(16).padStart(2, '0')}`;
    return /[!"#%&,:;<=>@_`~ ]/.test(sign) ? sign : part;
  });
  try {
    // On its own first, so that it cannot close the group around it.
    const alone = new RegExp(source, 'u').source;
    const isAnchored = /^\^[^|]*[^|\\]\$$/.test(alone);
    return String(new RegExp(isAnchored ? alone : `^(?:${alone})$`, `${flags.join('')}u`));
  } catch {
    return undefined;
  }
}
