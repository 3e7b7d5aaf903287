import { describeOrigin, formatDiagnostic } from '#config';
import { formatServiceKey, printable } from '#core';
import type { ExplainedElement } from '#extensions';
import type { Listed, Report } from './report';

const MAX_LINE = 2000;

export function formatReport({ services, references, diagnostics, explanation }: Report): string {
  const errors = diagnostics.filter(({ severity }) => severity === 'error').length;
  const counts = {
    service: services.length,
    reference: references.length,
    error: errors,
    warning: diagnostics.length - errors,
  };
  const listing = explanation?.flatMap(formatExplained) ?? [
    ...services.flatMap((each) => formatListed('service', each)),
    ...references.flatMap((each) => formatListed('reference', each)),
  ];
  const sections = [
    listing,
    diagnostics.map((each) => `${each.severity}: ${formatDiagnostic(each)}`),
    [
      Object.entries(counts)
        .map(([noun, count]) => `${count} ${noun}${count === 1 ? '' : 's'}`)
        .join(', '),
    ],
  ];
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map((line) => printable(line, MAX_LINE)).join('\n'))
    .join('\n\n');
}

function formatListed(kind: string, listed: Listed): string[] {
  const { interface: _interface, group: _group, version: _version, ...options } = listed.options;
  return [`${kind} ${formatServiceKey(listed)}`, ...formatOptions(options, '')];
}

function formatOptions(options: object, prefix: string): string[] {
  return Object.entries(options).flatMap(([name, value]: [string, unknown]) =>
    typeof value === 'object' && !(Array.isArray(value) && typeof value[0] !== 'object')
      ? formatOptions(value!, `${prefix}${name}.`)
      : `  ${prefix}${name} = ${String(value)}`,
  );
}

function formatExplained({ element, values }: ExplainedElement): string[] {
  const lines = values.flatMap(({ name, value, origin, overridden }) => [
    `  ${name} = ${String(value)}  from ${describeOrigin(origin)}`,
    ...overridden.map((loser) => `    beats ${String(loser.value)}  from ${describeOrigin(loser.origin)}`),
  ]);
  return [element, ...lines];
}
