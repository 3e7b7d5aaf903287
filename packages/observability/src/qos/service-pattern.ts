/**
 * Matches the patterns that people give Dubbo: `.*` or `*` stands for any text, and `|` parts alternatives. It is no
 * regular expression, since a careless one could stall every call of the process.
 */
export function matchesPattern(pattern: string, name: string): boolean {
  return pattern.split('|').some((alternative) => {
    const parts = alternative.split(/(?<!\\)\.\*|\*/).map((part) => part.replace(/\\(.)/g, '$1'));
    if (parts.length === 1) return name === parts[0];
    const [first, last] = [parts.shift()!, parts.pop()!];
    if (!name.startsWith(first)) return false;
    let position = first.length;
    for (const part of parts) {
      const found = name.indexOf(part, position);
      if (found === -1) return false;
      position = found + part.length;
    }
    return name.slice(position).endsWith(last);
  });
}
