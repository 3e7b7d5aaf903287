import type { Element, Origin } from '#config';

/** Where an option was set, or else where its element was declared. */
export function originOf({ settings, origin }: Pick<Element, 'settings' | 'origin'>, option: string): Origin {
  return settings.get(option)?.[0].origin ?? origin;
}
