// What the command and the test kit need of this layer. None of it is public.

export { prepare } from '../bootstrap';
export { createExtensionTable } from '../built-in';
