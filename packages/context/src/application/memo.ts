export { memoize } from '#core';
