import {
  indent,
  propertyKeyOf,
  writeBlock,
  writeDoc,
  writeInterface,
  writeList,
  writePojo,
  writeShape,
  type Field,
} from '../code';
import { orNull, type Mapped } from '../mapped';
import type { Item, Write } from './catalog';

export const SCHEMA_OF = 'type SchemaOf<Value> = z.ZodType<Value, Value>;';

const ZEROS: Readonly<Record<string, string>> = { number: '0', bigint: '0n', boolean: 'false', string: "'\\0'" };

/** The compiler lets a variable go unused if its name starts with an underscore. */
function variablesOf({ variables, usedVariables }: Item): string[] {
  return [...variables.values()].map((name) => (usedVariables.has(name) ? name : `_${name}`));
}

export function withArguments(identifier: string, args: readonly string[]): string {
  return args.length === 0 ? identifier : `${identifier}<${args.join(', ')}>`;
}

/** A generic class is a function from the schemas of its type arguments to its own. */
function writeFunction(item: Item, schema: string): string {
  const variables = variablesOf(item);
  const params = variables.map((name) => `${name}: SchemaOf<${name}>`);
  const result = `SchemaOf<${withArguments(item.identifier, variables)}>`;
  if (!item.cycle) {
    const head = writeList(`export function ${withArguments(item.identifier, variables)}(`, params, `): ${result} `);
    return writeBlock(head, [`return ${schema};`]);
  }
  const head = `export const ${item.identifier} = java.generic(${withArguments('', variables)}(`;
  return [writeList(head, params, `): ${result} =>`), ...indent([`${schema},`]), ');'].join('\n');
}

export function pojoWriter(item: Item, own: readonly Field[]): Write {
  return (isLate) => {
    const { identifier, className } = item;
    const tag = { schema: `z.literal('${className}')`, type: `'${className}'`, form: 'string', isRequired: true };
    const fields = item.isTagged ? [{ name: 'class', mapped: tag }, ...own] : own;
    if (item.variables.size === 0) return writePojo(item, fields, `SchemaOf<${identifier}>`, isLate);
    return [
      ...writeDoc(item.doc),
      writeInterface(withArguments(identifier, variablesOf(item)), fields),
      writeFunction(item, `java.object('${className}', ${writeShape(fields, isLate)})`),
    ].join('\n');
  };
}

/** A name for another type, such as a union or a list. */
export function aliasWriter(item: Item, mapped: Mapped): Write {
  return (isLate) => {
    const { identifier } = item;
    const schema = isLate(mapped) ? `z.lazy(() => ${mapped.schema})` : mapped.schema;
    // An alias can contain itself through an index signature, but not through Record.
    const type = mapped.type.replace(/^Record<string, (.*)>$/, '{ [key: string]: $1 }');
    return [
      ...writeDoc(item.doc),
      `export type ${withArguments(identifier, variablesOf(item))} =${type.startsWith('\n') ? '' : ' '}${type};`,
      item.variables.size > 0
        ? writeFunction(item, schema)
        : `export const ${identifier}: SchemaOf<${identifier}> = ${schema};`,
    ].join('\n');
  };
}

/** `fields` are those that the parent lacks. Each starts as it does in Java. */
export function errorWriter(item: Item, parent: string, fields: readonly Field[]): Write {
  const members = fields.flatMap(({ name, mapped, doc }) => [
    ...writeDoc(doc),
    propertyKeyOf(name) + (mapped.isRequired ? ` = ${ZEROS[mapped.type]};` : `: ${orNull(mapped).type} = null;`),
  ]);
  const head = `constructor(message?: string, fields?: Partial<${item.identifier}>) `;
  const constructor = writeBlock(head, ['super(message);', 'Object.assign(this, fields);']);
  const body = members.length > 0 ? [...members, constructor] : [];
  return () =>
    [...writeDoc(item.doc), writeBlock(`export class ${item.identifier} extends ${parent} `, body)].join('\n');
}

/** What a method's `errors` take: each class that it may throw, by its name in Java. */
export function errorTableWriter(item: Item, errors: readonly { type: Item; fields: readonly Field[] }[]): Write {
  const entries = errors.map(({ type, fields }) => {
    const schemas = fields.map(({ name, mapped }) => `${propertyKeyOf(name)}: ${orNull(mapped).schema}`);
    return writeList(
      `'${type.className}': {`,
      [`type: ${type.identifier}`, writeList('fields: {', schemas, '}', 5)],
      '},',
      2,
    );
  });
  return () => `${writeBlock(`export const ${item.identifier} = `, entries)};`;
}
