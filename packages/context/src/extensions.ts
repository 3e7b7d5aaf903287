import type { Extensions } from '#extensions';
import { guards } from './chains/provider-chain';

export const contextExtensions = { filters: guards } satisfies Extensions;
