// What a client of another gRPC service needs, such as the one for Nacos.
export { MessageReader, PREFIX_SIZE } from './framing';
export { frameFields, readFields } from './protobuf';
export { SessionSocket } from './session-socket';
