// beanwire without its hastening of minor collections, to show what that is worth.
import { createRequire } from 'node:module';

createRequire(import.meta.url)('../../dist/protocol-dubbo/src/wire/minor-collections').hastenMinorCollection = () => {};

export * from './beanwire.mjs';
