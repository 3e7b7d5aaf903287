/**
 * What a serialization knows of an object and its plain form does not show, such as its Java class. It is kept beside the
 * object, so that users' data has no key of ours, and no key of theirs can name a class.
 */
const origins = new WeakMap<object, object>();
let isUsed = false;

export function setOrigin(value: object, origin: object): void {
  isUsed = true;
  origins.set(value, origin);
}

export function originOf(value: object): object | undefined {
  return isUsed ? origins.get(value) : undefined;
}

/** Gives a copy the origin of its source, and returns it. */
export function withOriginOf<Copy extends object>(source: object, copy: Copy): Copy {
  const origin = originOf(source);
  if (origin) origins.set(copy, origin);
  return copy;
}
