export { copyValue } from './copy';
export { msgpack, MSGPACK_ID, type MsgpackReader } from './msgpack';
export { UNUSED as PACKED } from './packed/marks';
export { readFault, unsendable, writeChecked, writeFault } from './faults';
export { java, javaSignature, javaTypeName } from './java';
export { fromJavaFault, toJavaFault, toRefusal } from './java-failure';
export { recycle } from './msgpack/slabs';
