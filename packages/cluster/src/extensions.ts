import type { Extensions } from '../../extensions/src';

export const clusterExtensions = {} satisfies Extensions;
