const MAX_PADDING = 1024 * 1024;

/**
 * Spring's YAML reader lets a value in quotes or brackets go on at any indentation, which the specification forbids.
 * This indents such lines. Their indentation has no meaning, so values and line numbers stay as they are.
 */
export function indentContinuations(text: string): string {
  // A block of text after | or > is matched only to be skipped.
  const starts = /^(?=(( *)(?:- +)*))\1(?:[\w.-]+: +)?(?:([|>]).*(?:\n(?:\2 .*| *$))*|(?=["'[{]))/gm;
  let output = '';
  let position = 0;
  for (let match = starts.exec(text); match; match = starts.exec(text)) {
    if (match[3]) continue;
    const start = starts.lastIndex;
    const end = endOfValue(text, start);
    if (end === undefined) break;
    const lines = text.slice(start, end).split('\n');
    const padding = ' '.repeat(match[1].length + 1);
    if (output.length - position + lines.length * padding.length > MAX_PADDING) break;
    output += text.slice(position, start) + lines.join(`\n${padding}`);
    position = starts.lastIndex = end;
  }
  return output + text.slice(position);
}

/** Where the quotes or brackets that open at `start` close. */
function endOfValue(text: string, start: number): number | undefined {
  const tokens = /"(?:[^"\\]|\\[^])*"|(?:'[^']*')+|#.*|([[{])|([\]}])|[\s,:]+|[^"'][^\s,[\]{}]*/y;
  tokens.lastIndex = start;
  let depth = 0;
  for (let token = tokens.exec(text); token; token = tokens.exec(text)) {
    depth += token[1] ? 1 : token[2] ? -1 : 0;
    if (depth === 0) return tokens.lastIndex;
  }
  return undefined;
}
