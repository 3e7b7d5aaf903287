import { messageOf } from '#core';
import type { ValueDraft } from '../beans/draft';
import type { Element } from '../document/element';
import { convertText, valueTypeOf } from './java-values';
import { contentOf, isSpring, optional, type SyntaxChecker } from './names';

const VALUE_ELEMENTS = ['bean', 'ref', 'idref', 'value', 'null', 'list', 'array', 'set', 'map', 'props'];
/** `id` and `scope` are for the util namespace, whose collections are read here too. */
const COLLECTION_ATTRIBUTES = ['value-type', 'merge', 'id', 'scope'];

const NOTHING: ValueDraft = { kind: 'value', value: undefined };

/** Reads what stands in a `<property>` or `<constructor-arg>`. */
export class ValueParser {
  constructor(
    private readonly syntax: SyntaxChecker,
    /** Reads a `<bean>`, or an element of another namespace. */
    private readonly parseNested: (element: Element) => ValueDraft | undefined,
  ) {}

  /** The one value of an element: in one of two attributes, or in a child. */
  held(
    holder: Element,
    type?: string,
    [valueName, refName] = ['value', 'ref'],
    children = contentOf(holder).filter((child) => !isSpring(child, 'meta')),
  ): ValueDraft {
    const text = holder.getAttribute(valueName);
    const id = optional(holder, refName);
    if (children.length + Number(text !== undefined) + Number(id !== undefined) !== 1) {
      const problem = `it needs exactly one of: a "${valueName}" attribute, a "${refName}" attribute, or a child element.`;
      this.syntax.diagnostics.error(holder.origin, problem);
    }
    if (text !== undefined) return this.text(text, type, holder);
    if (id !== undefined) return { kind: 'ref', id, origin: holder.origin };
    return children.map((child) => this.parse(child, type))[0] ?? NOTHING;
  }

  parse(element: Element, type?: string): ValueDraft {
    if (!isSpring(element) || element.localName === 'bean') return this.parseNested(element) ?? NOTHING;
    switch (element.localName) {
      case 'value':
        this.syntax.allowAttributes(element, ['type']);
        return this.text(element.text, optional(element, 'type') ?? type, element);
      case 'null':
        return { kind: 'value', value: null };
      case 'ref':
      case 'idref': {
        this.syntax.allowAttributes(element, ['bean', 'local', 'parent']);
        const id = optional(element, 'local') ?? optional(element, 'parent') ?? this.syntax.required(element, 'bean');
        if (id === undefined) return NOTHING;
        return element.localName === 'ref' ? { kind: 'ref', id, origin: element.origin } : { kind: 'value', value: id };
      }
      default:
        if (VALUE_ELEMENTS.includes(element.localName)) return this.collection(element);
        this.syntax.refuseElement(element, VALUE_ELEMENTS);
        return NOTHING;
    }
  }

  collection(element: Element): ValueDraft {
    const { localName } = element;
    this.syntax.allowAttributes(element, [
      ...COLLECTION_ATTRIBUTES,
      `${localName}-class`,
      ...(localName === 'map' ? ['key-type'] : []),
    ]);
    const inherited = element.lineage().find((each) => each.attribute('default-merge'));
    const merge = this.syntax.flag(element, 'merge') ?? (inherited && this.syntax.flag(inherited, 'default-merge'));
    const type = optional(element, 'value-type');
    const children = contentOf(element);
    if (localName !== 'map' && localName !== 'props')
      return {
        kind: localName === 'set' ? 'set' : 'list',
        merge,
        items: children.map((each) => this.parse(each, type)),
      };
    const wanted = localName === 'map' ? 'entry' : 'prop';
    const items = children.flatMap((child): ValueDraft[] => {
      if (child.localName !== wanted) this.syntax.refuseElement(child, [wanted]);
      else if (wanted === 'entry') return [this.entry(child, optional(element, 'key-type'), type)];
      else {
        const key: ValueDraft = { kind: 'value', value: this.syntax.required(child, 'key') };
        return [{ kind: 'list', items: [key, this.text(child.text.trim(), type, child)] }];
      }
      return [];
    });
    return { kind: localName, merge, items };
  }

  text(text: string, javaType: string | undefined, element: Element): ValueDraft {
    const { diagnostics } = this.syntax;
    if (text.includes('#{'))
      diagnostics.warn(
        element.origin,
        'a #{…} expression is not evaluated, and stays text. Use "ref", or a ${…} placeholder.',
      );
    const type = valueTypeOf(javaType);
    try {
      return { kind: 'value', value: type ? convertText(text, type) : text };
    } catch (error) {
      diagnostics.error(element.origin, messageOf(error));
      return NOTHING;
    }
  }

  private entry(entry: Element, keyType: string | undefined, valueType: string | undefined): ValueDraft {
    this.syntax.allowAttributes(entry, ['key', 'key-ref', 'value', 'value-ref', 'value-type']);
    const children = contentOf(entry);
    const keys = children.filter((child) => isSpring(child, 'key')).flatMap(contentOf);
    const values = children.filter((child) => !isSpring(child, 'key'));
    const key = this.held(entry, keyType, ['key', 'key-ref'], keys);
    const value = this.held(entry, optional(entry, 'value-type') ?? valueType, ['value', 'value-ref'], values);
    return { kind: 'list', items: [key, value] };
  }
}
