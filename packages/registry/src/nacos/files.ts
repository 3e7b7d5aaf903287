import { z } from 'zod';
import { backoff } from '#core';
import type { Following, Kept } from '#extensions';
import type { GrpcConnection } from './grpc-connection';
import { inEitherRelease } from './http-api';
import { BAD_PARAMETER, isRefusal, NO_SUCH_FILE, SERVER_ERROR } from './refusal';
import { readAnswer, type NacosSession } from './session';
import { Subscriptions } from './subscriptions';

/** How often a read or a write is tried that met another's write, or the server's cache before it was refreshed. */
const MAX_TRIES = 20;
const PAGE_SIZE = 100;
const MAX_PAGES = 1000;

/** What Nacos calls a configuration. */
export interface FileName {
  readonly group: string;
  readonly dataId: string;
}

const fileName = z.object({ group: z.string(), dataId: z.string() });
const content = z.object({ content: z.string(), md5: z.string() });
const changes = z.object({ changedConfigs: z.unknown().array().nullish() });
const page = z.object({ pagesAvailable: z.number(), pageItems: z.object({ dataId: z.string() }).array() });

/** Dubbo's spelling of a name that has characters which Nacos refuses. */
export function fileNamed(dataId: string, group: string): FileName {
  const spell = (name: string): string => name.replaceAll('$', '___').replaceAll('/', '-');
  return { dataId: spell(dataId), group: spell(group) };
}

/** The configuration half of Nacos: text files by group and data id. Reads come from a cache that lags behind writes. */
export class Files {
  private readonly subscriptions: Subscriptions<string | undefined>;

  constructor(private readonly session: NacosSession) {
    this.subscriptions = new Subscriptions(session);
    session.onPush('ConfigChangeNotifyRequest', (push) => session.wake(describe(readAnswer(fileName, push))));
  }

  /** The text is undefined while the file does not exist. */
  follow(file: FileName, listener: (text: string | undefined) => void): Following {
    const name = describe(file);
    const listen = (connection: GrpcConnection, isOn: boolean, md5 = ''): Promise<unknown> =>
      this.session.request(connection, 'ConfigBatchListenRequest', {
        listen: isOn,
        tenant: this.session.namespace,
        configListenContexts: [{ ...file, tenant: this.session.namespace, md5 }],
      });
    const subscribe = async (connection: GrpcConnection, tries = 0): Promise<string | undefined> => {
      const found = await this.query(connection, file);
      const { changedConfigs } = readAnswer(changes, await listen(connection, true, found?.md5));
      if (!changedConfigs?.length || tries === MAX_TRIES) return found?.text;
      await pause(connection, tries);
      return subscribe(connection, tries + 1);
    };
    return this.subscriptions.follow({ name, subscribe, unsubscribe: (over) => listen(over, false) }, listener);
  }

  read(file: FileName): Promise<string | undefined> {
    return this.session.once(`read ${describe(file)}`, async (over) => (await this.query(over, file))?.text);
  }

  /** Writes a file, and again on each new connection. Whoever writes it later wins. */
  keep(file: FileName, text: string): Omit<Kept, 'remove'> {
    const task = this.session.task(`text of ${describe(file)}`, `write ${describe(file)}`, async (connection) => {
      for (let tries = 0, isSent = false; (await this.query(connection, file))?.text !== text; tries++) {
        if (isSent && tries > MAX_TRIES / 4) return;
        isSent ||= await this.publish(connection, file, { content: text }, tries);
        await pause(connection, tries);
      }
    });
    return { ready: task.run(), abandon: () => task.stop() };
  }

  /** Keeps a file that others write too at `amend(text)`, by compare-and-set. */
  keepAmended(file: FileName, amend: (text: string) => string): Omit<Kept, 'remove'> {
    const task = this.session.task(`text of ${describe(file)}`, `write ${describe(file)}`, async (connection) => {
      // With its embedded database Nacos may call a lost race a success, so only a read tells.
      for (let tries = 0; ; tries++) {
        const { text = '', md5 = '0' } = (await this.query(connection, file)) ?? {};
        if (amend(text) === text) return;
        if (tries > MAX_TRIES) throw new Error('others keep changing it');
        await this.publish(connection, file, { content: amend(text), casMd5: md5 }, tries);
        await pause(connection, tries);
      }
    });
    const ready = task.run();
    const watch = this.follow(file, (text = '') => void (amend(text) !== text && task.runOrWarn()));
    // Whatever keeps the file from being read also fails the task.
    watch.ready.catch(() => undefined);
    return { ready, abandon: () => [task, watch].forEach((each) => each.stop()) };
  }

  /** The data ids in a group that fit a pattern with `*`, and perhaps a few more. */
  search({ dataId, group }: FileName): Promise<string[]> {
    const { session } = this;
    return session.once(`search the files of the group ${group}`, async (connection) => {
      const found: string[] = [];
      for (let number = 1, pages = 1; number <= Math.min(pages, MAX_PAGES); number++) {
        const query = { search: 'blur', dataId, pageNo: String(number), pageSize: String(PAGE_SIZE) };
        const get = (path: string, more: Record<string, string>): Promise<unknown> =>
          session.callHttp(connection, { path, query: { ...query, ...more } });
        const answer = await inEitherRelease(
          () => get('/v1/cs/configs', { group, tenant: session.namespace }),
          async () => {
            const wrapped = await get('/v3/admin/cs/config/list', { groupName: group, namespaceId: session.namespace });
            return (wrapped as { data?: unknown } | undefined)?.data;
          },
        );
        const { pagesAvailable, pageItems } = readAnswer(page, answer);
        pages = pagesAvailable;
        found.push(...pageItems.map((item) => item.dataId));
      }
      return found;
    });
  }

  private async query(
    connection: GrpcConnection,
    file: FileName,
    tries = 0,
  ): Promise<{ text: string; md5: string } | undefined> {
    try {
      const { content: text, md5 } = readAnswer(content, await this.request(connection, 'ConfigQueryRequest', file));
      return { text, md5 };
    } catch (error) {
      if (isRefusal(error, NO_SUCH_FILE)) return undefined;
      const isBusy = isRefusal(error, BAD_PARAMETER) && error.message.includes('being modified');
      if (!isBusy || tries === MAX_TRIES) throw error;
      await pause(connection, tries);
      return this.query(connection, file, tries + 1);
    }
  }

  /** False if another's write may have come between. Nacos reports that as it does any failure of its database. */
  private async publish(connection: GrpcConnection, file: FileName, fields: object, tries: number): Promise<boolean> {
    try {
      await this.request(connection, 'ConfigPublishRequest', { ...file, ...fields });
      return true;
    } catch (error) {
      const isRace = isRefusal(error, SERVER_ERROR, 409) && (tries < 3 || /\bcas\b/i.test(error.message));
      if (!isRace || tries >= MAX_TRIES) throw error;
      return false;
    }
  }

  private request(connection: GrpcConnection, type: string, fields: object): Promise<unknown> {
    return this.session.request(connection, type, { tenant: this.session.namespace, ...fields });
  }
}

function describe({ group, dataId }: FileName): string {
  return `the file ${group}/${dataId}`;
}

function pause(connection: GrpcConnection, tries: number): Promise<void> {
  return connection.pause(backoff(tries, 50, 500));
}
