import { memoize } from '#core';
import { Attribute, type Element } from '../document/element';
import { BEANS } from '../spring/names';
import { XSD } from './bundled-schemas';

const NUMBER_TYPES = /^(decimal|float|double|integer|long|int|short|byte|unsigned\w+|\w+Integer)$/;

/**
 * Looks up declarations in the XSDs, for what a validator doesn't hand back: an attribute's default and type, and
 * the names to suggest.
 */
export class SchemaIndex {
  /** Top-level declarations, by kind, namespace and name. */
  private readonly globals = new Map<string, Element>();
  private readonly members = new Map<Element, Element[]>();
  private readonly declarations = new Map<Element, Element | undefined>();

  constructor(roots: readonly Element[]) {
    for (const root of roots) {
      const target = root.getAttribute('targetNamespace') ?? '';
      for (const child of root.children)
        this.globals.set(keyOf(child.localName, target, child.getAttribute('name')), child);
    }
  }

  /** The names that may stand in the place of an element, or of one of its attributes. */
  namesFor(kind: 'element' | 'attribute', element: Element): string[] {
    const holder =
      kind === 'attribute' ? this.declarationOf(element) : element.parent && this.declarationOf(element.parent);
    const prefix = keyOf(kind, element.namespace, '');
    if (!holder)
      return [...this.globals.keys()].flatMap((key) => (key.startsWith(prefix) ? key.slice(prefix.length) : []));
    return this.membersOf(holder).flatMap((member) => (member.localName === kind && member.getAttribute('name')) || []);
  }

  /** Adds the attributes that have a default, and gives all their types. */
  enrich(element: Element): void {
    const declaration = this.declarationOf(element);
    for (const member of declaration ? this.membersOf(declaration) : []) {
      const name = member.getAttribute('name');
      if (member.localName !== 'attribute' || name === undefined || member.parent?.localName === 'schema') continue;
      const fallback = member.getAttribute('default') ?? member.getAttribute('fixed');
      if (fallback !== undefined && !element.attribute(name))
        element.attributes.push(new Attribute(element, '', name, name, fallback));
      const attribute = element.attribute(name);
      if (attribute) attribute.type = this.typeOf(member);
    }
  }

  enrichAttribute(attribute: Attribute): void {
    const declaration = this.globals.get(keyOf('attribute', attribute.namespace, attribute.localName));
    attribute.type = declaration && this.typeOf(declaration);
  }

  private declarationOf(element: Element): Element | undefined {
    return memoize(this.declarations, element, () => {
      const holder = element.parent && this.declarationOf(element.parent);
      const isLocal = (member: Element): boolean =>
        member.localName === 'element' && member.getAttribute('name') === element.localName;
      const global = this.globals.get(keyOf('element', element.namespace, element.localName));
      return (holder && this.membersOf(holder).find(isLocal)) ?? global;
    });
  }

  /** The declarations of an element's attributes and children, through its type, that type's bases, and groups. */
  private membersOf(declaration: Element): Element[] {
    if (this.members.has(declaration)) return this.members.get(declaration)!;
    const members: Element[] = [];
    const pending = new Set([declaration]);
    // The set grows while it is read.
    for (const node of pending) {
      const named =
        this.follow(node, 'type', 'complexType') ??
        this.follow(node, 'base', 'complexType') ??
        this.follow(node, 'ref', node.localName);
      if (named) pending.add(named);
      for (const child of node.children) {
        const { localName } = child;
        if (localName === 'element' || localName === 'attribute')
          members.push(this.follow(child, 'ref', localName) ?? child);
        else if (localName !== 'annotation') pending.add(child);
      }
    }
    this.members.set(declaration, members);
    return members;
  }

  private typeOf(declaration: Element): Attribute['type'] {
    const pending = new Set([declaration]);
    for (const node of pending) {
      const [namespace, name] = qualify(node, 'type') ?? qualify(node, 'base') ?? [];
      if (namespace === XSD) return name === 'boolean' ? name : NUMBER_TYPES.test(name!) ? 'number' : undefined;
      if (namespace === BEANS) return undefined;
      const named = this.follow(node, 'type', 'simpleType') ?? this.follow(node, 'base', 'simpleType');
      for (const next of named ? [named] : node.children)
        if (next.localName === 'simpleType' || next.localName === 'restriction') pending.add(next);
    }
    return undefined;
  }

  private follow(node: Element, attribute: string, kind: string): Element | undefined {
    const qualified = qualify(node, attribute);
    return qualified && this.globals.get(keyOf(kind, ...qualified));
  }
}

function keyOf(kind: string, namespace: string, name: string | undefined): string {
  return `${kind} ${namespace} ${name}`;
}

/** The namespace and name in a value such as `xsd:int`. */
function qualify(node: Element, attribute: string): [string, string] | undefined {
  const parts = node.getAttribute(attribute)?.trim().split(':');
  if (!parts) return undefined;
  const prefix = parts.length > 1 ? parts[0] : '';
  const scope = node.lineage().find(({ prefixes }) => Object.hasOwn(prefixes, prefix));
  return [scope?.prefixes[prefix] ?? '', parts.at(-1)!];
}
