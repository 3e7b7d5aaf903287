import {
  contract,
  java,
  method,
  RpcError,
  stream,
  type ApplicationOptions,
  type CallContext,
  type Implementation,
  type ServiceOptions,
} from 'beanwire';
import { z } from 'zod';
import { startApp } from '../../../test-support/apps';
import { deferred } from '../../../test-support/waiting';

export class OnLoan extends Error {
  until = new Date(0);
}

export class Gone extends Error {
  status = 410;
}

export const Book = z
  .object({
    id: z.bigint(),
    title: z.string().min(1),
    printed: z.date(),
    cover: java.bytes(),
    tags: z.set(z.string()),
    copies: z.map(z.int32(), z.date()),
    note: z.string().optional(),
  })
  .meta({ id: 'Book' });

const Shelf = z.object({
  name: z.string(),
  get shelves() {
    return z.array(Shelf);
  },
});

const Search = z.object({
  words: z.array(z.string()),
  limit: z.int().max(100).default(10),
  lent: z.boolean().optional(),
});

export abstract class Library extends contract(
  'test.Library',
  {
    get: method([z.bigint()], Book, { http: { verb: 'GET', path: '/books/{id}' } }),
    newest: method([], z.string(), { http: { verb: 'GET', path: '/books/newest' } }),
    save: method([z.bigint(), Book], Book, { http: { verb: 'PUT', path: '/books/{key}' } }),
    remove: method([z.bigint()], z.void(), { http: { verb: 'DELETE', path: '/books/{id}' } }),
    search: method([Search], Search, { http: { verb: 'GET', path: '/books' } }),
    lend: method([z.string(), z.date().optional(), z.string()], z.string(), {
      http: { verb: 'POST', path: '/loans/{title}', params: ['path:title', 'query:until', 'header:X-Reader'] },
    }),
    arrivals: method([z.int32()], stream(z.object({ id: z.bigint() })), {
      http: { verb: 'GET', path: '/arrivals', params: ['query:count'] },
    }),
    greet: method([z.string()], z.string()),
    add: [method([z.number(), z.number()], z.number()), method([z.string(), z.string()], z.string())],
    shelve: method([Shelf], Shelf),
    echo: method([z.unknown()], z.unknown()),
    headers: method([], z.record(z.string(), z.string())),
    hold: method([], z.string()),
  },
  { errors: { 'test.OnLoan': { type: OnLoan, fields: { until: z.date() } }, 'test.Gone': Gone } },
) {}

export const book = {
  id: 9007199254740993n,
  title: 'Emma',
  printed: new Date('1815-12-23T00:00:00Z'),
  cover: Buffer.of(0, 255),
  tags: new Set(['novel']),
  copies: new Map([[1, new Date(0)]]),
};

export const bookAsJson = {
  id: '9007199254740993',
  title: 'Emma',
  printed: '1815-12-23T00:00:00.000Z',
  cover: 'AP8=',
  tags: ['novel'],
  copies: { 1: '1970-01-01T00:00:00.000Z' },
};

export class LibraryImpl implements Implementation<typeof Library> {
  readonly saved: unknown[] = [];
  readonly held: CallContext[] = [];
  readonly gate = deferred<string>();

  newest = () => 'Emma';
  save = (_id: bigint, given: z.infer<typeof Book>) => (this.saved.push(given), given);
  search = (search: z.infer<typeof Search>) => search;
  lend = (title: string, until: Date | undefined, reader: string) =>
    `${title} to ${reader} until ${until?.getUTCFullYear()}`;
  greet = (name: string) => `Hello, ${name}`;
  add = (a: any, b: any) => a + b;
  shelve = (shelf: z.infer<typeof Shelf>) => shelf;
  echo = (value: unknown) => value;
  hold = (call: CallContext) => (this.held.push(call), this.gate.promise);

  get(id: bigint) {
    if (id !== book.id) throw new RpcError('NOT_FOUND', 'no such book');
    return book;
  }

  remove(id: bigint) {
    if (id > 0n) throw [new OnLoan('it is lent'), new Gone('it is gone'), new TypeError('it broke')][Number(id) - 1];
  }

  headers(call: CallContext) {
    Object.assign(call.replyAttachments, call.attachments);
    return { ...call.attachments };
  }

  async *arrivals(count: number) {
    for (let id = 1n; id <= Math.abs(count); id++) yield { id };
    if (count < 0) throw new Gone('no more');
  }
}

export async function startLibrary(
  protocol: ApplicationOptions['protocol'],
  service: ServiceOptions = {},
  more: ApplicationOptions = {},
) {
  const impl = new LibraryImpl();
  const app = await startApp({
    protocol: { port: -1, ...protocol },
    services: [{ contract: Library, ref: impl, timeout: 20_000, ...service }],
    ...more,
  });
  return { impl, app, port: app.port, base: `http://127.0.0.1:${app.port}` };
}
