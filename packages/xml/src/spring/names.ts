import type { Diagnostics } from '#config';
import { suggest } from '#core';
import type { Element } from '../document/element';

export const SPRING = 'http://www.springframework.org/schema/';
export const BEANS = `${SPRING}beans`;
export const CONTEXT = `${SPRING}context`;
export const UTIL = `${SPRING}util`;
export const PROPERTY_SHORTCUT = `${SPRING}p`;
export const ARGUMENT_SHORTCUT = `${SPRING}c`;
export const XML = 'http://www.w3.org/XML/1998/namespace';

/** Files from the days of the DTD have no namespace. */
export function isSpring(element: Element, localName = element.localName): boolean {
  return (element.namespace === BEANS || element.namespace === '') && element.localName === localName;
}

/** The children, without `<description>`. */
export function contentOf(element: Element): Element[] {
  return element.children.filter((child) => !isSpring(child, 'description'));
}

/** Spring separates names by commas, semicolons or spaces. */
export function splitNames(text: string | undefined): string[] {
  return text?.split(/[,;\s]+/).filter(Boolean) ?? [];
}

/** An attribute's trimmed value. An empty one counts as not set. */
export function optional(element: Element, name: string): string | undefined {
  return element.getAttribute(name)?.trim() || undefined;
}

/** The checks that Spring leaves to its XSDs. */
export class SyntaxChecker {
  constructor(readonly diagnostics: Diagnostics) {}

  allowAttributes(element: Element, allowed: readonly string[]): void {
    for (const { name, namespace } of element.attributes) {
      if (namespace === '' && !allowed.includes(name))
        this.diagnostics.error(element.origin, `"${name}" is not one of its attributes. ${suggest(name, allowed)}`);
    }
  }

  refuseElement({ origin, localName }: Element, allowed: readonly string[]): void {
    this.diagnostics.error(origin, `this element cannot stand here. ${suggest(localName, allowed)}`);
  }

  required(element: Element, name: string): string | undefined {
    const value = optional(element, name);
    if (value === undefined) this.diagnostics.error(element.origin, `it needs the attribute "${name}".`);
    return value;
  }

  /** The text `default` counts as not set. */
  choice<const Choice extends string>(element: Element, name: string, choices: readonly Choice[]): Choice | undefined {
    const value = optional(element, name);
    if (value === undefined || value === 'default') return undefined;
    const found = choices.find((each) => each.toLowerCase() === value.toLowerCase());
    if (!found) this.diagnostics.error(element.origin, `"${name}" cannot be "${value}". ${suggest(value, choices)}`);
    return found;
  }

  flag(element: Element, name: string): boolean | undefined {
    const value = this.choice(element, name, ['true', 'false']);
    return value && value === 'true';
  }

  /** Warns once for each `subject`. */
  inert({ origin }: Element, subject: string, reason: string): void {
    this.diagnostics.warn(origin, `${subject} has no effect: ${reason}.`, `inert ${subject}`);
  }
}
