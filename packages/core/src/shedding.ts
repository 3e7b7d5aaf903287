import { RpcError } from './errors';

/** It ends the reason of an early refusal. Consumers know one by it, so it is part of the wire format. */
export const SHEDDING_NOTE = 'Add providers, or see the option "shedding".';

/** Whether a provider's queue refused the call, and not a limit or a filter that may concern this call alone. */
export function wasShed(error: unknown): boolean {
  return error instanceof RpcError && error.code === 'OVERLOADED' && error.reason.endsWith(SHEDDING_NOTE);
}
