const MAX_EXPRESSION_LENGTH = 1000;

/** Whether an expression such as `dev,test` or `cloud & !eu` holds for these profiles. Undefined if it is malformed. */
export function matchesProfiles(expression: string, active: readonly string[]): boolean | undefined {
  if (expression.length > MAX_EXPRESSION_LENGTH) return undefined;

  // Each name becomes 1 or 0, and the operators are then evaluated, the tightest first.
  let rest = expression
    .replace(/[^\s,;!&|()]+/g, (name) => (active.includes(name) ? '1' : '0'))
    .replace(/^[\s,;]+|[\s,;]+$/g, '')
    .replace(/(?<=[01)])[\s,;]+(?=[01!(])/g, '|')
    .replace(/\s/g, '');
  const steps: readonly (readonly [RegExp, (match: string) => boolean])[] = [
    [/\([01]\)/, (match) => match.includes('1')],
    [/![01]/, (match) => match.includes('0')],
    [/[01]&[01]/, (match) => !match.includes('0')],
    [/(?<!&)[01]\|[01](?!&)/, (match) => match.includes('1')],
  ];
  for (;;) {
    const step = steps.find(([pattern]) => pattern.test(rest));
    if (!step) return /^[01]$/.test(rest) ? rest === '1' : undefined;
    rest = rest.replace(step[0], (match) => (step[1](match) ? '1' : '0'));
  }
}
