export { Overrides } from './overrides';
export { addressMatcher, matchesGlob } from './patterns';
