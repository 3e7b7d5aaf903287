import type { Addon, Filter, Runtime } from '#extensions';
import type { Addresses } from '../provider/addresses';
import type { Class } from './definitions';
import type { Infrastructure } from './infrastructure';

/** What a ServiceBean or a ReferenceBean needs of its application. */
export interface Facilities {
  readonly runtime: Runtime;
  readonly infrastructure: Infrastructure;
  readonly addresses: Addresses;
  /** What options such as `stub` and `onreturn` may name. No bean can be had until the application is wired. */
  readonly code: { readonly classes: ReadonlySet<Class>; readonly bean: (id: string) => unknown };
  readonly addons: readonly Addon[];
  /** The add-ons' filters, which go outside all others. */
  readonly outerFilters: readonly Filter[];
  /** An extension's own service or reference is internal. It gets no filters, and is neither registered nor logged. */
  readonly internal: boolean;
}
