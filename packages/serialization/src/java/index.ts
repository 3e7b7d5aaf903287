export { java } from './helpers';
export { ValueMismatch } from './mismatch';
export { javaBridges, javaSignature, javaTypeName, type JavaSignature } from './signature';
