import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { recordingLogger, tempFolder } from '../../../test-support/apps';
import { eventually } from '../../../test-support/waiting';
import { CacheFile } from '../src/cache-file';

function open(file: string) {
  const logger = recordingLogger();
  return { cache: new CacheFile(file, z.string(), logger), logs: logger.lines };
}

test('is written by itself, by replacing the file, and keeps the entries of earlier runs', async () => {
  const file = join(tempFolder({ cache: '{"format":1,"entries":[["old","1"]]}' }), 'cache');
  const { ino } = statSync(file);
  open(file).cache.set('__proto__', '2');
  await eventually(() => open(file).cache.get('__proto__') === '2');
  expect(open(file).cache.get('old')).toBe('1');
  expect(statSync(file).ino).not.toBe(ino);
  expect(readdirSync(dirname(file))).toEqual(['cache']);
});

test.each([
  ['is not JSON', '{"format":1,"entries":[["token=hush'],
  ['is in a format that this release does not know', '{"format":2,"entries":[]}'],
  ['is not a cache of this kind', '{"format":1,"entries":[["a",1]]}'],
  ['is not a cache of this kind', '{"format":1,"entries":{}}'],
])('one that %s is ignored with a warning, and written anew', (problem, content) => {
  const file = join(tempFolder({ cache: content }), 'cache');
  const { cache, logs } = open(file);
  expect(cache.usable).toBeUndefined();
  expect(logs).toEqual([`warn: Ignored the cache file ${file}: it ${problem}. It will be written anew.`]);
  cache.set('a', 'b');
  cache.flush();
  expect(open(file).cache.get('a')).toBe('b');
});

test("a file of another program's, such as Java Dubbo's cache, is left as it is", () => {
  const content = '#Dubbo Registry Cache\norg.example.Greeter=empty\\://\n';
  const file = join(tempFolder({ cache: content }), 'cache');
  const { cache, logs } = open(file);
  cache.set('a', 'b');
  cache.flush();
  expect(readFileSync(file, 'utf8')).toBe(content);
  expect(logs).toEqual([expect.stringMatching(/is another program's, so no cache is kept. Set the registry's "file"/)]);
});

test('one that cannot be written is warned of once', () => {
  const { cache, logs } = open(join(tempFolder({ file: '' }), 'file/cache'));
  for (const value of ['1', '2']) {
    cache.set('a', value);
    cache.flush();
  }
  expect(logs).toEqual([expect.stringMatching(/Cannot write the cache file .*"enableFileCache" to false/)]);
});
