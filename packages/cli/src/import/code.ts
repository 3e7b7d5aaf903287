import { printable } from '#core';
import { ANY, orNull, type Declaration, type Mapped, type Pojo } from './mapped';
import { isClassName } from './type-name';

/** Marks the files that a later import may replace. */
export const HEADER =
  '// Written by `beanwire import`, which replaces this file for as long as it starts with this line.';
const WIDTH = 120;
/** File systems allow 255 bytes. */
const MAX_FILE_NAME = 230;

export interface ContractSource {
  /** A plain name, with no folder. */
  readonly fileName: string;
  readonly text: string;
  /** What could not be mapped. */
  readonly notes: readonly string[];
}

export interface Field {
  readonly name: string;
  readonly mapped: Mapped;
  readonly doc?: readonly string[];
  /** A line of comment above its schema. */
  readonly remark?: string;
}

export function fileNameOf(interfaceName: string): string {
  if (isClassName(interfaceName) && Buffer.byteLength(interfaceName) <= MAX_FILE_NAME) return `${interfaceName}.ts`;
  throw new Error(`"${printable(interfaceName)}" cannot name a Java interface, so no file can be written for it.`);
}

/** The text without its comments and strings, in which a word is a name that the code uses. */
export function bareCodeOf(text: string): string {
  return text.replace(/^ *(?:\/\/|\/?\*).*|'[^'\n]*'/gm, '');
}

/** `imports` are the lines that follow those for beanwire and zod. */
export function writeFile(
  fileName: string,
  body: string,
  notes: readonly string[],
  imports: readonly string[] = [],
): ContractSource {
  const code = bareCodeOf(body);
  const uses = (start: string): boolean => new RegExp(`[ (\\[]${start.replace(/[.(]/, '\\$&')}`).test(code);
  const imported = ['callback(', 'contract(', 'java.', 'method(', 'stream('].filter(uses);
  const head = [
    HEADER,
    ...notes.map((note) => `// Note: ${note}`),
    ...(imported.length > 0
      ? [`import { ${imported.map((each) => each.slice(0, -1)).join(', ')} } from 'beanwire';`]
      : []),
    ...(uses('z.') ? ["import { z } from 'zod';"] : []),
    ...imports,
  ];
  return { fileName, text: `${[head.join('\n'), body].filter(Boolean).join('\n\n')}\n`, notes };
}

/** No text can end the comment early, or become a directive to the compiler. */
export function writeDoc(doc: readonly string[] = []): string[] {
  const lines = doc.map((line) => printable(line, Infinity).replaceAll('*/', '*\\/').replaceAll('@ts-', '@ ts-'));
  if (lines.length <= 1) return lines.map((line) => `/** ${line} */`);
  return ['/**', ...lines.map((line) => ` * ${line}`.trimEnd()), ' */'];
}

export function indent(lines: readonly string[]): string[] {
  return lines.flatMap((each) => each.split('\n')).map((line) => `  ${line}`);
}

export function fitsLine(text: string, indentation = 0): boolean {
  return text.length + indentation <= WIDTH && !text.includes('\n');
}

/** The items on one line if they fit, or else one on each. */
export function writeList(open: string, items: readonly string[], close: string, indentation = 0): string {
  const space = open.endsWith('{') && items.length > 0 ? ' ' : '';
  const line = `${open}${space}${items.join(', ')}${space}${close}`;
  return fitsLine(line, indentation) ? line : [open, ...indent(items.map((each) => `${each},`)), close].join('\n');
}

/** TypeScript's tables of Unicode letters may be older than Node's. */
export function propertyKeyOf(name: string): string {
  return /^[\w$]+$/.test(name) ? name : `'${name}'`;
}

/** `docOf` gives the comment of a constant. */
export function writeEnum(
  { identifier, className, doc }: Declaration & { readonly className: string },
  constants: readonly string[],
  docOf?: (constant: string) => readonly string[],
): string {
  const items = constants.map((each) => [...writeDoc(docOf?.(each)), `'${each}'`].join('\n'));
  return [
    ...writeDoc(doc),
    writeList(`export const ${identifier} = java.enum('${className}', [`, items, ']);'),
    `export type ${identifier} = z.output<typeof ${identifier}>;`,
  ].join('\n');
}

/** `name` may have type parameters. */
export function writeInterface(name: string, fields: readonly Field[]): string {
  const members = fields.flatMap(({ name, mapped, doc }) => {
    const optional = `?: ${orNull(mapped).type}${mapped.type === ANY.type ? '' : ' | undefined'}`;
    return [...writeDoc(doc), `${propertyKeyOf(name)}${mapped.isRequired ? `: ${mapped.type}` : optional};`];
  });
  return writeBlock(`export interface ${name} `, members);
}

/** `isLate` says whether a type names something that is declared further down, which only a getter can reach. */
export function writeShape(fields: readonly Field[], isLate: (mapped: Mapped) => boolean): string {
  const lines = fields.flatMap(({ name, mapped, remark }) => {
    const schema = mapped.schema === ANY.schema ? 'java.any().optional()' : orNull(mapped, 'nullish').schema;
    const key = propertyKeyOf(name);
    return [
      ...(remark ? [remark] : []),
      isLate(mapped) ? `get ${key}() {\n  return ${schema};\n},` : `${key}: ${schema},`,
    ];
  });
  return writeBlock('', lines);
}

export function writeBlock(start: string, lines: readonly string[]): string {
  return lines.length === 0 ? `${start}{}` : [`${start}{`, ...indent(lines), '}'].join('\n');
}

/** The annotation `schemaType` lets classes refer to each other in any order, and in cycles. */
export function writePojo(
  { identifier, className, strictFields, doc }: Pojo,
  fields: readonly Field[],
  schemaType: string,
  isLate: (mapped: Mapped) => boolean,
): string {
  const shape = writeShape(fields, isLate);
  return [
    ...writeDoc(doc),
    writeInterface(identifier, fields),
    ...(strictFields ? [`export const ${strictFields} = ${shape};`] : []),
    `export const ${identifier}: ${schemaType} = java.object('${className}', ${strictFields ?? shape});`,
  ].join('\n');
}
