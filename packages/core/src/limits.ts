/** How deeply the values in one message may nest, in any serialization. */
export const MAX_DEPTH = 256;

/** Arithmetic on a longer bigint, or printing one, takes far more than its share of time. */
export const MAX_BIGINT_BITS = 1024 * 1024;

/** How many values a message may stand for once its shared references are counted at each use. */
export const MAX_EXPANDED_VALUES = 16 * 1024 * 1024;
