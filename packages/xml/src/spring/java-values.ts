const WHOLE = /^[+-]?\d+$/;

export type ValueType = 'whole number' | 'number' | 'bigint' | 'boolean';

const JAVA_TYPES: readonly (readonly [RegExp, ValueType])[] = [
  [/^(int|integer|long|short|byte)$/, 'whole number'],
  [/^(double|float|number)$/, 'number'],
  [/^(bigint|biginteger)$/, 'bigint'],
  [/^boolean$/, 'boolean'],
];

/** What a `type` attribute, such as `int` or `java.lang.Boolean`, asks for. Any other type leaves the value text. */
export function valueTypeOf(javaType: string | undefined): ValueType | undefined {
  const name = javaType?.replace(/^java\.(lang|math)\./, '').toLowerCase() ?? '';
  return JAVA_TYPES.find(([pattern]) => pattern.test(name))?.[1];
}

/** The error leaves out the text, which may be a secret. */
export function convertText(written: string, type: ValueType): number | bigint | boolean {
  const text = written.trim();
  if (type === 'boolean') {
    if (/^(true|on|yes|1)$/i.test(text)) return true;
    if (/^(false|off|no|0)$/i.test(text)) return false;
    throw new Error('the value must be true or false.');
  }
  if (type === 'number' ? text === '' || !Number.isFinite(Number(text)) : !WHOLE.test(text))
    throw new Error(`the value must be a ${type === 'number' ? type : 'whole number'}.`);
  if (type === 'bigint') return BigInt(text);
  if (WHOLE.test(text) && !Number.isSafeInteger(Number(text)))
    throw new Error('the value is too large for a number. Give it type="bigint".');
  return Number(text);
}
