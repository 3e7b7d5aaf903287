import { notRun, type Invoker } from '#core';
import type { ExportedService } from '#extensions';

/** Refuses callers that did not learn the service's token from a registry. */
export function requireToken(next: Invoker, token: string): Invoker {
  return (call) => {
    const given = call.givenAttachments?.token;
    if (given === undefined || !equalInConstantTime(given, token)) {
      const problem = given === undefined ? 'the call brought none' : "the call's is wrong";
      const reason = `the service asks for a token, and ${problem}. Find it through its registry, add ?token=… to the reference's url, or over plain HTTP send the header "token".`;
      return Promise.reject(notRun('FORBIDDEN', reason));
    }
    // The implementation may log its attachments, or pass them on.
    delete call.attachments.token;
    return next(call);
  };
}

/** For a service whose chains start with `requireToken`. `$echo` needs no token, and `$invoke` names its method in an argument. */
export function screenByToken(token: string): ExportedService['turnsAway'] {
  return ({ name }, attachments) =>
    name[0] !== '$' && (attachments?.token === undefined || !equalInConstantTime(attachments.token, token));
}

/** Node's timingSafeEqual would need two buffers of one length for each call. */
function equalInConstantTime(given: string, token: string): boolean {
  let difference = given.length ^ token.length;
  for (let index = 0; index < token.length; index++) difference |= given.charCodeAt(index) ^ token.charCodeAt(index);
  return difference === 0;
}
