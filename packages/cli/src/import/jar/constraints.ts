import type { Mapped } from '../mapped';
import { simpleNameOf, type Annotation, type TypeName } from '../type-name';
import { regexOf } from './pattern';

const CONSTRAINT = /^(?:(?:javax|jakarta)\.validation|org\.hibernate\.validator)\.constraints\./;
/** Lombok, Spring, JetBrains, JSpecify and others each have one. */
const NOT_NULL = /^(NotNull|NonNull|Nonnull)$/;
const BOX = /^java\.lang\.(Boolean|Byte|Short|Integer|Long|Float|Double|Character)$/;
const DECIMAL = /^-?(0|[1-9]\d{0,30})(\.\d{1,30})?$/;
const MAX_INT = 2 ** 31 - 1;
const COMPARISONS = { min: '>=', max: '<=', gt: '>', lt: '<' } as const;
/** An expression for the size of a value of each form. */
const SIZES: Readonly<Record<string, string>> = {
  string: 'value.length',
  array: 'value.length',
  bytes: 'value.length',
  set: 'value.size',
  map: 'value.size',
  object: 'Object.keys(value).length',
};

type Comparison = keyof typeof COMPARISONS;

/** Adds to a schema what the annotations of its type demand. Java alone checks what has no equal here. */
export function constrain(mapped: Mapped, type: TypeName, note: (text: string) => void): Mapped {
  if (!type.annotations) return mapped;
  const annotations = type.annotations.flatMap(unwrap).filter(appliesToEveryCall);
  if (annotations.length === 0 || mapped.type === 'unknown') return mapped;
  const constraints = annotations.filter(({ className }) => CONSTRAINT.test(className));
  const checks = new Set(constraints.flatMap((each) => new Checks(mapped, type, each.values, note).of(nameOf(each))));
  const isRequired =
    mapped.isRequired ||
    annotations.some((each) => NOT_NULL.test(nameOf(each)) && !each.values.has('when')) ||
    constraints.some((each) => /^Not(Empty|Blank)$/.test(nameOf(each)));
  const schema = mapped.schema + [...checks].join('');
  return { ...mapped, isRequired, schema: isRequired && BOX.test(type.name) ? `java.boxed(${schema})` : schema };
}

function nameOf({ className }: Annotation): string {
  return simpleNameOf(className);
}

/** A compiler wraps an annotation that is repeated in its `List`. */
function unwrap(annotation: Annotation): Annotation[] {
  const repeated = annotation.values.get('value');
  if (!annotation.className.endsWith('$List') || !Array.isArray(repeated)) return [annotation];
  return repeated.filter((each: Partial<Annotation> | undefined) => each?.values instanceof Map) as Annotation[];
}

/** A constraint of a group holds only for some methods, as an id is needed to update and not to create. */
function appliesToEveryCall({ values }: Annotation): boolean {
  const groups = values.get('groups');
  const isDefault = (group: unknown): boolean =>
    typeof group === 'string' && group.endsWith('/validation/groups/Default;');
  return !Array.isArray(groups) || groups.length === 0 || groups.some(isDefault);
}

/** The calls of zod's methods for one constraint. Only numbers and vetted patterns get from it into code. */
class Checks {
  constructor(
    private readonly mapped: Mapped,
    private readonly type: TypeName,
    private readonly values: ReadonlyMap<string, unknown>,
    private readonly note: (text: string) => void,
  ) {}

  of(name: string): string[] {
    const { values } = this;
    const isInclusive = values.get('inclusive') !== false;
    switch (name) {
      case 'Size':
      case 'Length':
        return [...this.size('min', values.get('min')), ...this.size('max', values.get('max'))];
      case 'NotEmpty':
        return this.size('min', 1);
      case 'NotBlank':
        return this.isText ? [".regex(/[^\\0- ]/, 'must not be blank')"] : [];
      case 'Email':
        return this.isText ? [".regex(/^$|.@./, 'must be an email address')"] : [];
      case 'Pattern':
        return this.isText ? this.pattern() : [];
      case 'Min':
      case 'DecimalMin':
        return this.bound(isInclusive ? 'min' : 'gt', values.get('value'));
      case 'Max':
      case 'DecimalMax':
        return this.bound(isInclusive ? 'max' : 'lt', values.get('value'));
      case 'Range':
        return [...this.bound('min', values.get('min') ?? 0), ...this.bound('max', values.get('max'))];
      case 'Positive':
      case 'PositiveOrZero':
        return this.bound(name === 'Positive' ? 'gt' : 'min', 0);
      case 'Negative':
      case 'NegativeOrZero':
        return this.bound(name === 'Negative' ? 'lt' : 'max', 0);
      case 'AssertTrue':
      case 'AssertFalse':
        if (this.mapped.type !== 'boolean') return [];
        return [name === 'AssertTrue' ? refine('value', 'must be true') : refine('!value', 'must be false')];
      default:
        return [];
    }
  }

  private get isText(): boolean {
    return this.mapped.schema === 'java.string()';
  }

  private size(comparison: 'min' | 'max', limit: unknown): string[] {
    const { schema, form, pojo } = this.mapped;
    if (typeof limit !== 'number' || limit === (comparison === 'min' ? 0 : MAX_INT)) return [];
    if (/^java\.(string|list|array|set)\(/.test(schema)) return [`.${comparison}(${limit})`];
    if (!Object.hasOwn(SIZES, form) || pojo) return [];
    const message = `must have a size of at ${comparison === 'min' ? 'least' : 'most'} ${limit}`;
    return [refine(`${SIZES[form]} ${COMPARISONS[comparison]} ${limit}`, message)];
  }

  private bound(comparison: Comparison, given: unknown): string[] {
    const limit = ['bigint', 'number', 'string'].includes(typeof given) ? String(given) : '';
    if (!DECIMAL.test(limit)) return [];
    const { type } = this.mapped;
    if (type === 'number') return [`.${comparison}(${limit})`];
    if (type === 'bigint' && !limit.includes('.')) return [`.${comparison}(${limit}n)`];
    if (type !== 'bigint' && this.type.name !== 'java.math.BigDecimal') return [];
    const rule = `${COMPARISONS[comparison]} ${limit}`;
    return [refine(`Number(value) ${rule}`, `must be ${rule}`)];
  }

  private pattern(): string[] {
    const [source, flags] = [this.values.get('regexp'), this.values.get('flags')];
    if (typeof source !== 'string') return [];
    const regex = regexOf(source, Array.isArray(flags) ? flags : []);
    if (!regex) this.note(`the @Pattern ${source} is not checked here, since JavaScript would read it differently.`);
    return regex ? [`.regex(${regex})`] : [];
  }
}

function refine(test: string, message: string): string {
  return `.refine((value) => ${test}, '${message}')`;
}
