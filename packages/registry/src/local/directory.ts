import { lstatSync, mkdirSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join, resolve } from 'node:path';
import { messageOf } from '#core';

/**
 * Makes the registry's directory if needed, and returns its path. Whoever can write there can redirect calls, so the
 * default one, which lies in the shared temporary folder, must be the user's alone.
 */
export function prepareDirectory(location: string): string {
  const uid = process.getuid?.();
  const directory = location ? resolve(location) : join(tmpdir(), `beanwire-registry-${uid ?? userInfo().username}`);
  const remedy = 'or choose another with registry address local://DIRECTORY.';
  try {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new Error(
      `The local registry cannot use ${directory} (${messageOf(error)}). Make it a directory that you can write, ${remedy}`,
      { cause: error },
    );
  }
  const stats = lstatSync(directory);
  if (!location && uid !== undefined && (!stats.isDirectory() || stats.uid !== uid || stats.mode & 0o077)) {
    throw new Error(`The local registry's directory ${directory} is not private to this user. Remove it, ${remedy}`);
  }
  return directory;
}

/** A name that stays one path segment on any file system. */
export function segment(name: string): string {
  return encodeURIComponent(name).replace(/^\.|[*]/g, (char) => `%${char.charCodeAt(0).toString(16)}`);
}
