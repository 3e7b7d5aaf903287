/** The kinds of extension that the cluster layer looks up. */
export type ClusterExtensions = Record<never, never>;

export const CLUSTER_KINDS: readonly (keyof ClusterExtensions)[] = [];
