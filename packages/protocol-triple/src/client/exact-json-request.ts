import { errorAt } from '#core';
import {
  EXACT_QUESTION,
  EXACT_ARGUMENTS,
  EXACT_TYPE,
  isInBody,
  writeExactBody,
  writeExactTexts,
} from '../rest/exact-arguments';
import { EXACT } from '../wire/headers';
import type { HttpCall } from './http-call';
import type { HttpConnection } from './http-connection';
import {
  dropAnswered,
  prepareJson,
  sendPrepared,
  startRequest,
  type JsonSettings,
  type PreparedRequest,
} from './json-request';
import { completeHeaders } from './request-headers';

/** For how many milliseconds an answer counts. The providers behind a proxy may change while the connection lasts. */
const ANSWER_LIFETIME = 10_000;

/**
 * Sends one method's calls whose arguments JSON would change, to a provider that may be anyone. It first asks whether the
 * provider reads MessagePack, since some servers run a method whatever its body is. Where a proxy then picks another
 * provider, that one refuses the body with 415, and the call goes again as JSON.
 */
export class ExactJsonSender {
  private readonly answers = new WeakMap<HttpConnection, { readonly readsExact: boolean; readonly until: number }>();
  private readonly questionPath: string;

  constructor(
    private readonly settings: JsonSettings,
    servicePath: string,
  ) {
    this.questionPath = encodeURI(`/${servicePath}/${EXACT_QUESTION}`);
  }

  /** `changed` holds the indexes of those arguments. */
  send(outbound: HttpCall, connection: HttpConnection, changed: readonly number[]): void {
    const answer = this.answers.get(connection);
    const known = answer && performance.now() < answer.until ? answer.readsExact : undefined;
    // Both forms are written now, since the caller may change its arguments while the call waits.
    const plain = attempt(() => prepareJson(outbound, connection, this.settings));
    const exact = known === false ? undefined : attempt(() => this.prepareExact(outbound, connection, changed));
    // This may run within an event, where nothing else would catch an error.
    const send = (request: Attempt, onUnknownType?: () => void): void => {
      try {
        if ('error' in request) throw request.error;
        outbound.sent = false;
        sendPrepared(outbound, connection, request, onUnknownType);
      } catch (error) {
        outbound.fail(errorAt(outbound.site, error, { code: 'SERIALIZATION', outcome: 'not-run' }));
      }
    };
    if (!exact || 'error' in exact) return send(plain);
    const sendExact = (): void =>
      send(exact, exact.headers['content-type'] === EXACT_TYPE ? () => send(plain) : undefined);
    if (known) sendExact();
    else this.ask(outbound, connection, (readsExact) => (readsExact ? sendExact() : send(plain)));
  }

  private prepareExact(outbound: HttpCall, connection: HttpConnection, changed: readonly number[]): PreparedRequest {
    const { settings } = this;
    const { route } = settings;
    const { args } = outbound.call;
    const inBody = changed.find((at) => isInBody(route, at));
    const inText = changed.filter((at) => !isInBody(route, at));
    const headers = {
      ...settings.headers,
      ...(inText.length > 0 && { [EXACT_ARGUMENTS]: writeExactTexts(args, inText) }),
    };
    const body = inBody === undefined ? undefined : writeExactBody(args, route, inBody);
    return prepareJson(outbound, connection, { ...settings, headers }, body);
  }

  private ask(outbound: HttpCall, connection: HttpConnection, onAnswer: (readsExact: boolean) => void): void {
    // With the call's own headers, a gateway admits and routes the question as it would the call.
    const fixed = { ...this.settings.headers, 'content-type': EXACT_TYPE };
    const headers = completeHeaders(fixed, outbound, connection.maxHeaderSize);
    const request = startRequest(outbound, connection, { method: 'OPTIONS', path: this.questionPath, headers });
    request.on('response', (response) => {
      const { statusCode = 0 } = response;
      const readsExact = response.headers[EXACT] !== undefined;
      // A proxy that is busy, or has no provider for the moment, says nothing of the providers.
      const isPassing = statusCode === 429 || (statusCode >= 502 && statusCode <= 504);
      if (!isPassing) this.answers.set(connection, { readsExact, until: performance.now() + ANSWER_LIFETIME });
      dropAnswered(request, response);
      if (!outbound.settled) onAnswer(readsExact);
    });
    request.end();
  }
}

type Attempt = PreparedRequest | { readonly error: unknown };

function attempt(prepare: () => PreparedRequest): Attempt {
  try {
    return prepare();
  } catch (error) {
    return { error };
  }
}
