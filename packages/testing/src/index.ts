// This is the entry of `beanwire/testing`. What is exported here is promised for good.

export { fake, type Fake, type RecordedCall } from './fake';
export type { Fault } from './faults';
export { startTestApp, type TestApplication, type TestOptions } from './test-application';
