import { request } from 'node:http';
import type { Socket } from 'node:net';
import { describeSocketError } from '#core';
import { tryParseJson } from '../private-file';
import { MAX_MESSAGE } from './grpc-connection';
import { isRefusal, Refusal } from './refusal';

const TIMEOUT = 10_000;

export interface HttpCall {
  readonly path: string;
  readonly query?: Record<string, string>;
  /** Makes it a POST. */
  readonly form?: Record<string, string>;
  readonly token?: string;
}

/** One server's HTTP port, for the little that Nacos does not offer over gRPC. */
export class HttpApi {
  constructor(
    private readonly authority: string,
    private readonly contextPath: string,
    private readonly dial: () => Socket,
    private readonly signal: AbortSignal,
  ) {}

  /** Gives the answer's JSON, or rejects with a `Refusal` that has the HTTP status. */
  call({ path, query, form, token }: HttpCall): Promise<unknown> {
    const headers = {
      host: this.authority,
      ...(form && { 'content-type': 'application/x-www-form-urlencoded' }),
      ...(token && { authorization: `Bearer ${token}` }),
    };
    return new Promise((resolve, reject) => {
      const fail = (error: Error): void =>
        reject(new Error(`its HTTP port, ${this.authority}, failed: ${describeSocketError(error)}`));
      const sent = request({
        method: form ? 'POST' : 'GET',
        path: `${this.contextPath}${path}${query ? `?${new URLSearchParams(query)}` : ''}`,
        headers,
        signal: this.signal,
        createConnection: this.dial,
      });
      const timer = setTimeout(() => sent.destroy(new Error(`no answer came within ${TIMEOUT} ms`)), TIMEOUT);
      sent.on('error', fail).on('close', () => clearTimeout(timer));
      sent.on('response', (response) => {
        const chunks: Buffer[] = [];
        let size = 0;
        response.on('error', fail).on('data', (chunk: Buffer) => {
          if ((size += chunk.length) <= MAX_MESSAGE) chunks.push(chunk);
          else sent.destroy(new Error(`the answer has over ${MAX_MESSAGE} bytes`));
        });
        response.on('end', () => {
          const text = Buffer.concat(chunks).toString();
          const json = tryParseJson(text) as { message?: unknown } | null | undefined;
          if (response.statusCode === 200) resolve(json);
          else reject(Refusal.quoting(response.statusCode!, json === undefined ? text : json?.message));
        });
      });
      sent.end(form && new URLSearchParams(form).toString());
    });
  }
}

/** Tries the path of Nacos 2, and where the server lacks it, that of Nacos 3. */
export function inEitherRelease<T>(two: () => Promise<T>, three: () => Promise<T>): Promise<T> {
  return two().catch((error: unknown) => (isRefusal(error, 404, 410, 501) ? three() : Promise.reject(error)));
}
