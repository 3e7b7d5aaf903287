import { z } from 'zod';
import { messageOf, printable } from '#core';
import { inEitherRelease, type HttpApi } from './http-api';
import { DENIED, isRefusal, Refusal } from './refusal';

/** A login costs the server a slow hash, so denials that come this soon after one do not cause another. */
const FRESH = 2000;
/** The part of a token's life after which it is renewed. */
const RENEW_AT = 0.8;

const grant = z.object({ accessToken: z.string().regex(/^[!-~]+$/), tokenTtl: z.coerce.number().catch(Infinity) });

/**
 * Gets and renews an access token. It logs in only once the server has denied something, since addresses often carry
 * credentials that a server without authentication does not know.
 */
export class Login {
  private token: string | undefined;
  private renewAt = Infinity;
  private latest: { readonly done: Promise<void>; endedAt: number } | undefined;

  constructor(
    private readonly username: string,
    private readonly password: string,
  ) {}

  /** Runs `send`, and after a denial once more with a new token. */
  async authorize<T>(http: HttpApi, send: (token: string | undefined) => Promise<T>): Promise<T> {
    // If the renewal fails, the old token may still do.
    if (performance.now() > this.renewAt) await this.logIn(http).catch(() => undefined);
    const used = this.token;
    try {
      return await send(used).catch(async (error: unknown) => {
        if (!isRefusal(error, DENIED) || !this.username) throw error;
        if (this.token === used) await this.logIn(http);
        return send(this.token);
      });
    } catch (error) {
      throw isRefusal(error, DENIED) ? this.explain(error) : error;
    }
  }

  private explain({ message }: Refusal): Error {
    return new Error(
      this.username
        ? `the user "${printable(this.username)}" has no permission for that (${message}). Correct the namespace, or grant the permission`
        : `it needs a login (${message}). Set username and password`,
    );
  }

  private logIn(http: HttpApi): Promise<void> {
    if (!this.latest || performance.now() - this.latest.endedAt > FRESH) {
      const done = this.fetchToken(http).finally(() => (attempt.endedAt = performance.now()));
      const attempt = (this.latest = { done, endedAt: Infinity });
    }
    return this.latest.done;
  }

  private async fetchToken(http: HttpApi): Promise<void> {
    const { username, password } = this;
    const post = (path: string) => (): Promise<unknown> => http.call({ path, form: { username, password } });
    const who = `the login of "${printable(username)}"`;
    const answer = await inEitherRelease(post('/v1/auth/users/login'), post('/v3/auth/user/login')).catch(
      (error: unknown) => {
        // A proxy's error page may repeat what was sent.
        const problem = password ? messageOf(error).replaceAll(password, '***') : messageOf(error);
        throw new Error(
          isRefusal(error, 401, DENIED)
            ? `${who} was refused, so the user name or the password is wrong. Correct them`
            : `${who} failed: ${problem}`,
        );
      },
    );
    const { data } = grant.safeParse(answer, { jitless: true });
    if (!data) throw new Error(`${who} gave no token`);
    this.token = data.accessToken;
    this.renewAt = performance.now() + data.tokenTtl * 1000 * RENEW_AT;
  }
}
