import { printable } from '#core';

/** Besides the slash, ZooKeeper refuses control characters, and all that is not in Unicode's basic plane. */
const NODE_NAME = /^(?!\.\.?$)[^/\p{Cc}\ud800-\uf8ff\ufff0-\u{10ffff}]{1,1000}$/u;

export function isNodeName(name: string): boolean {
  return NODE_NAME.test(name);
}

/** Joins names into a path, and leaves out empty ones, as Dubbo does. A slash in a name makes a deeper path. */
export function nodePath(...parts: readonly string[]): string {
  const names = parts.flatMap((part) => part.split('/')).filter(Boolean);
  const wrong = names.find((name) => !isNodeName(name));
  if (wrong !== undefined) throw new Error(`"${printable(wrong)}" cannot be the name of a ZooKeeper node. Change it.`);
  return names.map((name) => `/${name}`).join('');
}

/** A node's name may be a URL, whose query may hold a token. */
export function showNode(path: string): string {
  return printable(path.replace(/(\?|%(25)*3F|token)[^/]*$/i, '$1…'));
}
