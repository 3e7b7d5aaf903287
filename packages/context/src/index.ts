export type { Application } from './application';
export { ApplicationContext } from './application-context';
export * from './definitions';
export { explainGlobals, explainReference, explainService } from './explanation';
export { checkExtensions } from './extension-check';
export { genericService, type GenericService } from './generic';
