export const OBJECT = 'java.lang.Object';

const PRIMITIVES: ReadonlyMap<string, { readonly code: string; readonly box: string }> = new Map([
  ['boolean', { code: 'Z', box: 'java.lang.Boolean' }],
  ['byte', { code: 'B', box: 'java.lang.Byte' }],
  ['char', { code: 'C', box: 'java.lang.Character' }],
  ['short', { code: 'S', box: 'java.lang.Short' }],
  ['int', { code: 'I', box: 'java.lang.Integer' }],
  ['long', { code: 'J', box: 'java.lang.Long' }],
  ['float', { code: 'F', box: 'java.lang.Float' }],
  ['double', { code: 'D', box: 'java.lang.Double' }],
  ['void', { code: 'V', box: 'java.lang.Void' }],
]);

/** The box of a primitive, or else the name itself. */
export function boxOf(name: string): string {
  return PRIMITIVES.get(name)?.box ?? name;
}

/** Gives the JVM's descriptor, such as `I` or `Ljava/lang/String;`. */
export function descriptorOf(name: string): string {
  return PRIMITIVES.get(name)?.code ?? (name.startsWith('[') ? name : `L${name};`).replaceAll('.', '/');
}

/** Gives the name of the array's class, such as `[I` or `[Ljava.lang.String;`. */
export function arrayNameOf(component: string): string {
  return `[${descriptorOf(component).replaceAll('/', '.')}`;
}

/** The inverse of `arrayNameOf`. */
export function componentOf(arrayName: string): string {
  const rest = arrayName.slice(1);
  if (rest.startsWith('L')) return rest.slice(1, -1);
  return [...PRIMITIVES].find(([, { code }]) => code === rest)?.[0] ?? rest;
}

/** Spells a type as generic calls do, such as `int[]` for `[I`. */
export function sourceNameOf(name: string): string {
  return name.startsWith('[') ? `${sourceNameOf(componentOf(name))}[]` : name;
}

/** The inverse of `sourceNameOf`. */
export function runtimeNameOf(name: string): string {
  return name.endsWith('[]') ? arrayNameOf(runtimeNameOf(name.slice(0, -2))) : name;
}
