import { MAX_NESTING, type Annotation, type TypeName } from '../type-name';
import { MalformedClass, type Bytes } from './bytes';
import type { ConstantPool } from './constant-pool';

const Target = { Field: 0x13, Result: 0x14, Parameter: 0x16 } as const;
/** The length of what follows each kind of target that a field or a method can have. */
const TARGET_LENGTHS = new Map([
  [0x01, 1],
  [0x12, 2],
  [Target.Field, 0],
  [Target.Result, 0],
  [0x15, 0],
  [Target.Parameter, 1],
  [0x17, 2],
]);
const Step = { Wildcard: 2, Argument: 3 } as const;

/** An annotation and the part of a member that it is about. */
export interface PlacedAnnotation {
  readonly annotation: Annotation;
  /** The index of a parameter. Without one, it is about the member, or its type or result. */
  readonly parameter?: number;
  /** The indexes of the type arguments that lead to the annotated type. */
  readonly path: readonly number[];
}

/** Reads an attribute of this name, if it is one that holds annotations. */
export function readAnnotations(attribute: string, input: Bytes, pool: ConstantPool): PlacedAnnotation[] {
  const plain = (parameter?: number): PlacedAnnotation[] =>
    input.list(() => ({ annotation: readAnnotation(input, pool, 0), parameter, path: [] }));
  const kind = /^Runtime(?:V|Inv)isible(Parameter|Type|)Annotations$/.exec(attribute)?.[1];
  if (kind === 'Parameter') return input.list(plain, input.u1()).flat();
  if (kind === 'Type') return readTypeAnnotations(input, pool);
  return kind === undefined ? [] : plain();
}

function readTypeAnnotations(input: Bytes, pool: ConstantPool): PlacedAnnotation[] {
  const found: PlacedAnnotation[] = [];
  for (let left = input.u2(); left > 0; left--) {
    const target = input.u1();
    const length = TARGET_LENGTHS.get(target);
    // Some compilers have put the annotations of a method's body here. Those say nothing of its types.
    if (length === undefined) break;
    const [parameter] = input.list(() => input.u1(), length);
    const steps = input.list(() => ({ kind: input.u1(), index: input.u1() }), input.u1());
    const annotation = readAnnotation(input, pool, 0);
    const path = steps.filter(({ kind }) => kind !== Step.Wildcard);
    const isOfValue = target === Target.Field || target === Target.Result || target === Target.Parameter;
    if (isOfValue && path.every(({ kind }) => kind === Step.Argument))
      found.push({ annotation, parameter, path: path.map(({ index }) => index) });
  }
  return found;
}

function readAnnotation(input: Bytes, pool: ConstantPool, depth: number): Annotation {
  const className = pool.text(input.u2()).slice(1, -1).replaceAll('/', '.');
  return { className, values: new Map(input.list(() => [pool.text(input.u2()), readValue(input, pool, depth + 1)])) };
}

function readValue(input: Bytes, pool: ConstantPool, depth: number): unknown {
  if (depth > MAX_NESTING) throw new MalformedClass(`its annotations nest more than ${MAX_NESTING} deep`);
  const kind = String.fromCharCode(input.u1());
  if (kind === '@') return readAnnotation(input, pool, depth);
  if (kind === '[') return input.list(() => readValue(input, pool, depth + 1));
  const index = input.u2();
  if ('BCIS'.includes(kind)) return pool.integer(index);
  if (kind === 'Z') return pool.integer(index) !== 0;
  if (kind === 'J') return pool.long(index);
  if (kind === 's' || kind === 'c') return pool.text(index);
  if (kind === 'e') return pool.text(input.u2());
  // No constraint has a floating-point value.
  if (kind === 'D' || kind === 'F') return undefined;
  throw new MalformedClass('it has a malformed annotation');
}

/** The type, with each annotation on the part that it is about. */
export function annotate(type: TypeName, placed: readonly PlacedAnnotation[], depth = 0): TypeName {
  if (placed.length === 0) return type;
  const within = (index: number): PlacedAnnotation[] => placed.filter(({ path }) => path[depth] === index);
  return {
    ...type,
    args: type.args.map((each, index) => annotate(each, within(index), depth + 1)),
    annotations: placed.filter(({ path }) => path.length === depth).map(({ annotation }) => annotation),
  };
}
