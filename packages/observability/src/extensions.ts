import type { Extensions } from '../../extensions/src';

export const observabilityExtensions = { addons: {} } satisfies Extensions;
