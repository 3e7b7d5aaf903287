import { describeOrigin, looseName, type Setting } from '#config';
import { printable } from '#core';
import type { Runtime } from '#extensions';
import { json, type Reply } from './command';

/** `kind` is an element's name, or Dubbo's class for it: `reference` or `ReferenceConfig`. */
export function getConfig(runtime: Runtime, [kind, name = '']: readonly string[], asJson: boolean): Reply {
  const isOfKind = (own: string): boolean => kind === undefined || [own, `${own}config`].includes(looseName(kind));
  const describe = ({ value, origin }: Setting): { value: unknown; source: string; origin: string } => ({
    value,
    source: origin.source,
    origin: describeOrigin(origin),
  });
  const elements = runtime
    .explain()
    .filter(({ element }) => isOfKind(looseName(element.split(' ')[0])) && element.includes(name))
    .map(({ element, values }) => ({
      element,
      values: values.map((each) => ({ name: each.name, ...describe(each), overridden: each.overridden.map(describe) })),
    }));
  if (asJson) return json(elements);
  const lines = elements.flatMap(({ element, values }) => [
    element,
    ...values.flatMap(({ name: option, value, origin, overridden }) => [
      `  ${option} = ${String(value)}  (${origin})`,
      ...overridden.map((loser) => `    overrides ${String(loser.value)}  (${loser.origin})`),
    ]),
  ]);
  return { text: lines.map((line) => printable(line, 2000)).join('\n') || 'No element matches.' };
}
