import { printable } from '#core';
import { fitsLine, indent, propertyKeyOf, writeDoc, writeList } from './code';
import type { Identifiers } from './identifiers';
import { orNull, type Declaration, type Mapped } from './mapped';
import { isIdentifier } from './type-name';

/** Comparing overloads takes the square of their number. */
const MAX_OVERLOADS = 100;
const RESERVED_METHODS = new Set(['then', 'constructor', '__proto__', '$invoke', '$invokeAsync', '$echo']);

export interface Overload {
  readonly params: readonly Mapped[];
  /** An expression for the result's schema. */
  readonly result: string;
  /** The properties of `method()`'s last argument. */
  readonly traits?: readonly string[];
  readonly doc?: readonly string[];
  /** A line of comment above the method. */
  readonly remark?: string;
}

type Signed = Overload & { readonly signature: string };

/** Collects the methods of one interface, and writes its contract. */
export class ContractWriter {
  private readonly overloads = new Map<string, Signed[]>();

  constructor(
    private readonly identifiers: Identifiers,
    private readonly note: (text: string) => void,
  ) {}

  /** `map` gives the method, or the reason why it cannot be in a contract. */
  add(name: string, signature: string, map: () => Overload | string): void {
    const known = this.overloads.get(name) ?? [];
    let mapped: Overload | string;
    if (known.length >= MAX_OVERLOADS) mapped = 'it has too many overloads';
    else if (!isIdentifier(name) || RESERVED_METHODS.has(name)) mapped = 'a contract cannot have a method of that name';
    else mapped = map();
    if (typeof mapped === 'string') this.note(`${printable(signature)} is left out: ${mapped}.`);
    else this.overloads.set(name, [...known, { ...mapped, signature }]);
  }

  /** It may give POJOs their `strictFields`, so write those afterwards. */
  write({ identifier, doc }: Declaration, wireName: string): string {
    return [
      ...writeDoc(doc),
      `export abstract class ${identifier} extends contract('${wireName}', {`,
      ...indent([...this.overloads].flatMap(([name, overloads]) => this.writeMethod(propertyKeyOf(name), overloads))),
      '}) {}',
    ].join('\n');
  }

  private writeMethod(key: string, overloads: readonly Signed[]): string[] {
    const remarks = [...new Set(overloads.flatMap(({ remark }) => remark ?? []))];
    const written = overloads.map((overload) => {
      const params = this.distinctParamsOf(overload, overloads).map((param) => orNull(param).schema);
      const isAlone = overloads.length === 1;
      const call = writeCall(isAlone ? `${key}: ` : '', params, overload, isAlone ? 2 : 4);
      return [...writeDoc(overload.doc), call].join('\n');
    });
    return overloads.length === 1 ? [...remarks, ...written] : [...remarks, `${key}: [`, ...indent(written), '],'];
  }

  private distinctParamsOf(overload: Signed, overloads: readonly Signed[]): Mapped[] {
    const strict = new Set<number>();
    const position = overloads.indexOf(overload);
    for (const [otherPosition, other] of overloads.entries()) {
      if (other === overload || !mayOverlap(overload, other)) continue;
      const at = overload.params.findIndex(({ pojo }, index) => pojo && pojo !== (other.params[index].pojo ?? pojo));
      if (at >= 0) strict.add(at);
      else if (position < otherPosition)
        this.note(`a call that fits both ${overload.signature} and ${other.signature} is refused. Delete one.`);
    }
    return overload.params.map((param, index) => (strict.has(index) ? this.strictly(param) : param));
  }

  /** Any object fits a POJO whose fields may all be null, unless its other keys count against it. */
  private strictly(param: Mapped): Mapped {
    const pojo = param.pojo!;
    pojo.strictFields ??= this.identifiers.claim(`${pojo.identifier}Fields`);
    const strict = `java.object('${pojo.className}', ${pojo.strictFields}).strict()`;
    // The POJO's name is the schema, or the last thing in java.declared().
    return { ...param, schema: param.schema.replace(new RegExp(`${pojo.identifier}(?=\\)?$)`), () => strict) };
  }
}

function writeCall(start: string, params: readonly string[], overload: Overload, indentation: number): string {
  const { result, traits = [] } = overload;
  const call = `${start}method([${params.join(', ')}], ${result}`;
  if (traits.length === 0 && fitsLine(`${call}),`, indentation)) return `${call}),`;
  if (traits.length > 0 && fitsLine(`${call}, {`, indentation))
    return writeList(`${call}, {`, traits, '}),', indentation);
  const inner = indentation + 2;
  const last = traits.length > 0 ? [writeList('{', traits, '},', inner)] : [];
  return [`${start}method(`, ...indent([writeList('[', params, '],', inner), `${result},`, ...last]), '),'].join('\n');
}

function mayOverlap({ params }: Overload, other: Overload): boolean {
  const isAlike = ({ form }: Mapped, index: number): boolean =>
    form === other.params[index].form || [form, other.params[index].form].includes('any');
  return params.length === other.params.length && params.every(isAlike);
}
