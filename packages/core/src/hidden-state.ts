/**
 * What travels for an object. That is the object itself, unless it is an instance with no own fields: then its
 * `toJSON()`, or else the values of its getters. Throws for one that offers neither and yet may hold something.
 */
export function sendableContentOf(object: object): unknown {
  const prototypes = prototypesOf(object);
  if (prototypes.length === 0 || Object.keys(object).length > 0) return object;
  const { toJSON } = object as { toJSON?: unknown };
  const json: unknown = typeof toJSON === 'function' ? toJSON.call(object) : object;
  if (json !== object) return json;
  const members = prototypes
    .flatMap((prototype) => Object.entries(Object.getOwnPropertyDescriptors(prototype)))
    .filter(([name]) => name !== 'constructor');
  const fields = members.filter(([, { get, value }]) => get || (value !== undefined && typeof value !== 'function'));
  if (fields.length > 0) return Object.fromEntries(fields.map(([name]) => [name, Reflect.get(object, name)]));
  const hasPrivateFields = prototypes.some(({ constructor }) => /\.#|[{;\n]\s*#\w/.test(String(constructor)));
  if (members.length === 0 && Reflect.ownKeys(object).length === 0 && !hasPrivateFields) return object;
  throw new TypeError(
    `an instance of ${object.constructor?.name || 'a class'} has no own fields, and would arrive empty. Give it toJSON() or getters, or send plain data`,
  );
}

/** Lists the object's prototypes but the last, which is the Object.prototype of whichever realm made it. */
function prototypesOf(object: object): object[] {
  const prototype = Object.getPrototypeOf(object) as object | null;
  return prototype === null || Object.getPrototypeOf(prototype) === null ? [] : [prototype, ...prototypesOf(prototype)];
}
