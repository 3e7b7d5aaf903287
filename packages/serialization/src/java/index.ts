export { java } from './helpers';
export { ValueMismatch } from './mismatch';
export { javaSignature, javaTypeName, type JavaSignature } from './signature';
