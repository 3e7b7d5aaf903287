import { looseName, MODEL, type ElementKind, type Shape } from '#config';
import { isSchema } from '#core';

export const DUBBO_NAMESPACES = ['http://dubbo.apache.org/schema/dubbo', 'http://code.alibabatech.com/schema/dubbo'];

export const KINDS = Object.keys(MODEL) as ElementKind[];
export const TOP_LEVEL_KINDS = KINDS.filter((kind) => kind !== 'method' && kind !== 'argument');

/** The elements of the model that stand inside another. */
export const NESTED_KINDS: Partial<Record<ElementKind, ElementKind>> = {
  provider: 'service',
  consumer: 'reference',
  service: 'method',
  reference: 'method',
  method: 'argument',
};

/** Lists that Dubbo's XSD writes as repeated child elements. */
export const LIST_ELEMENTS = ['remoteFields', 'fields'];

/** The names of a shape's child elements, such as `sampling` in `tracing`. */
export function childrenOf(shape: Shape): string[] {
  return Object.keys(shape).filter((name) => !isSchema(shape[name]) || LIST_ELEMENTS.includes(name));
}

export function isNamed(localName: string, name: string | undefined): boolean {
  return name !== undefined && looseName(localName) === looseName(name);
}
