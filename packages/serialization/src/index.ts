export { copyValue } from './copy';
export { msgpack, MSGPACK_ID } from './msgpack';
