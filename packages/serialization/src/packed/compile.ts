import { Weight, weightOfFields } from '#core';
import type { Layout, Part } from './layout';
import { ALL_FIELDS, END_OF_FIELDS, NULL, SOME_FIELDS, UNUSED } from './marks';
import type { PackedReader } from './reader';
import type { PackedWriter } from './writer';

export interface ValueCodec {
  /** Returns false if the value does not fit the layout. */
  readonly write: (writer: PackedWriter, value: unknown) => boolean;
  readonly read: (reader: PackedReader) => unknown;
}

/** The engine makes a hash table of an object literal with this many fields. */
const MAX_LITERAL_FIELDS = 128;

/** What holds one of these leaves spends its weight together with its own, which is faster than a call for each. */
const LEAF_WEIGHTS: Partial<Record<Part['kind'], number>> = {
  text: Weight.String,
  finite: Weight.Number,
  integer: Weight.Number,
};

type ObjectPart = Extract<Part, { kind: 'object' }>;

/**
 * Gives each root of the layout a codec, or throws where code generation is forbidden. Shared code would look up every
 * field by its name at run time; in code of its own the engine knows each object's shape, and is several times faster.
 * The source holds nothing from a peer, and of the contract only its keys, as string literals.
 */
export function compile({ parts, roots }: Layout): ValueCodec[] {
  const write = (index: number, value: string): string => {
    const { kind } = parts[index];
    return isLeaf(parts[index]) ? `writer.${kind}(${value})` : `write${index}(writer, ${value})`;
  };
  const read = (index: number): string =>
    isLeaf(parts[index]) ? `reader.${parts[index].kind}()` : `read${index}(reader)`;

  const leafWeight = (index: number): number => LEAF_WEIGHTS[parts[index].kind] ?? 0;
  const readAlone = (index: number): string =>
    leafWeight(index) > 0 ? `(reader.budget.spend(${leafWeight(index)}), ${read(index)})` : read(index);

  /** The bodies of a part's two functions. */
  function bodiesOf(part: Part): [write: string, read: string] | undefined {
    switch (part.kind) {
      case 'nullable':
      case 'optional': {
        const [absent, mark] = part.kind === 'nullable' ? ['null', NULL] : ['undefined', UNUSED];
        return [
          `return value === ${absent} ? writer.byte(${mark}) : ${write(part.inner, 'value')};`,
          `return reader.skips(${mark}) ? ${absent} : ${readAlone(part.inner)};`,
        ];
      }
      case 'array':
        return [
          `if (!Array.isArray(value)) return false;
           const length = value.length;
           writer.count(length);
           for (let index = 0; index < length; index++) if (!${write(part.inner, 'value[index]')}) return false;
           return true;`,
          `const length = reader.count();
           reader.budget.spend(${Weight.Array} + length * ${Weight.Slot + leafWeight(part.inner)});
           const items = new Array(length);
           for (let index = 0; index < items.length; index++) items[index] = ${read(part.inner)};
           return items;`,
        ];
      case 'object':
        return objectBodies(part);
      default:
        return undefined;
    }
  }

  function objectBodies(part: ObjectPart): [string, string] {
    const fields = part.fields.map(([key, inner], index) => ({ key: JSON.stringify(key), inner, index }));
    const each = (line: (field: (typeof fields)[0]) => string): string => fields.map(line).join('\n');
    const isRequired = ({ inner }: { inner: number }): boolean => parts[inner].kind !== 'optional';
    const required = fields.filter(isRequired);
    const wholeWeight = fields.reduce(
      (sum, { inner }) => sum + leafWeight(inner),
      fields.length < MAX_LITERAL_FIELDS ? Weight.Object + fields.length * Weight.Slot : weightOfFields(fields.length),
    );
    return [
      // getPrototypeOf is a call into the engine's runtime, while hasOwnProperty inside for-in costs little.
      `if (typeof value !== 'object' || value === null || value.constructor !== Object) return false;
       let inOrder = 0;
       let required = 0;
       for (const key in value) {
         if (!Object.prototype.hasOwnProperty.call(value, key)) return false;
         inOrder = key === keysOf[${parts.indexOf(part)}][inOrder] ? inOrder + 1 : ${END_OF_FIELDS + 1};
       }
       if (inOrder === ${fields.length})
         return writer.byte(${ALL_FIELDS}) ${each(({ key, inner }) => `&& ${write(inner, `value[${key}]`)}`)};
       writer.byte(${SOME_FIELDS});
       for (const key in value) switch (key) {
         ${each(
           (field) => `case ${field.key}:
             if (!(writer.byte(${field.index}) && ${write(field.inner, `value[${field.key}]`)})) return false;
             ${isRequired(field) ? 'required++;' : ''} break;`,
         )}
         default: return false;
       }
       return required === ${required.length} && writer.byte(${END_OF_FIELDS});`,
      `if (reader.byte() === ${ALL_FIELDS}) {
         reader.budget.spend(${wholeWeight});
         return { ${each(({ key, inner }) => `${key}: ${read(inner)},`)} };
       }
       const value = {};
       for (let count = 0, order = ${parts.indexOf(part)}; ; count++) switch (reader.byte()) {
         ${each(
           ({ key, inner, index }) =>
             `case ${index}: value[${key}] = ${readAlone(inner)}; order = (order * 257 + ${index + 1}) & 0x3fffffff; break;`,
         )}
         case ${END_OF_FIELDS}:
           reader.budget.spend(reader.budget.classes.weighSelection(order, count));
           return ${required.map(({ key }) => `${key} in value && `).join('')}true ? value : reader.refuse();
         default: reader.refuse();
       }`,
    ];
  }

  const functions = parts.map((part, index) => {
    const bodies = bodiesOf(part);
    return bodies
      ? `function write${index}(writer, value) { ${bodies[0]} }\nfunction read${index}(reader) { ${bodies[1]} }\n`
      : '';
  });
  const codecs = roots.map(
    (root) => `{ write: (writer, value) => ${write(root, 'value')}, read: (reader) => ${read(root)} }`,
  );
  const keysOf = parts.map((part) => (part.kind === 'object' ? part.fields.map(([key]) => key) : []));
  return new Function('keysOf', `'use strict';\n${functions.join('')}return [${codecs.join()}];`)(
    keysOf,
  ) as ValueCodec[];
}

function isLeaf(part: Part): boolean {
  return !('inner' in part || 'fields' in part);
}
