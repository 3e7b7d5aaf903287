export { planCalls, type CallPlan } from './client/call-plan';
export { CallQueue } from './client/call-queue';
export type { CallSender, Connection, ConnectionOwner, Framing } from './client/connection';
export { OutboundCall } from './client/outbound-call';
export { ConnectionPool } from './client/pool';
export { Heartbeat } from './heartbeat';
export { Caller, type Admission } from './server/caller';
export { InboundCall } from './server/inbound-call';
export { SocketServer, type AcceptedConnection } from './server/socket-server';
