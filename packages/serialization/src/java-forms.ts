/**
 * A generic call carries plain values, which any serialization can write. Java tells more types apart than they show (a
 * whole Double, a BigDecimal, an array), so whoever knows the types leaves a second form here, for Hessian to write.
 */
const forms = new WeakMap<object, () => unknown>();

/** `holder` is a consumer's argument list, or a provider's Invocation for its result. */
export function offerJavaForm(holder: object, make: () => unknown): void {
  forms.set(holder, make);
}

export function hasJavaForm(holder: object): boolean {
  return forms.has(holder);
}

/** What Hessian should write for `plain`. */
export function javaFormOf<Value>(holder: object, plain: Value): Value {
  const make = forms.get(holder);
  return make ? (make() as Value) : plain;
}
