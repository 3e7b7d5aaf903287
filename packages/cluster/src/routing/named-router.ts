import type { Router } from '#extensions';

export interface NamedRouter {
  /** The subject of a sentence: `the router "zone"`. */
  readonly name: string;
  readonly route: Router;
}
