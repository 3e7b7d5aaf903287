export { copyValue } from './copy';
export { msgpack, MSGPACK_ID, type MsgpackReader } from './msgpack';
export { readFault, unsendable, writeChecked, writeFault } from './faults';
export { java, javaSignature, javaTypeName } from './java';
export { fromJavaFault, toJavaFault, toRefusal } from './java-failure';
