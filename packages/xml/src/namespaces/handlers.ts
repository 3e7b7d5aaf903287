import type { Diagnostics } from '#config';
import type { Class } from '#context';
import { messageOf, nearest, printable } from '#core';
import type { ClassLoader } from '../beans/class-loader';
import type { Attribute, Element } from '../document/element';
import { ARGUMENT_SHORTCUT, BEANS, CONTEXT, isSpring, PROPERTY_SHORTCUT, SPRING, UTIL, XML } from '../spring/names';
import type { NamespaceCatalog, KnownNamespace } from './catalog';
import type { NamespaceHandler } from './handler';
import type { Subject } from './validation';

/** The bean parser reads these namespaces itself. */
const NATIVE = ['', BEANS, UTIL, XML, PROPERTY_SHORTCUT, ARGUMENT_SHORTCUT];

/** The handlers of the namespaces that the files use. */
export class NamespaceHandlers {
  private readonly byNamespace = new Map<string, NamespaceHandler | undefined>();
  private readonly instances = new Map<Class, NamespaceHandler | undefined>();
  private invalid = new Set<Element | Attribute>();

  constructor(
    private readonly catalog: NamespaceCatalog,
    /** Without it, no handler is loaded from a user's module. */
    private readonly loader: ClassLoader | undefined,
    private readonly diagnostics: Diagnostics,
  ) {}

  /** Validates the foreign parts of the elements, and loads their handlers: parsing itself cannot wait. */
  async prepare(elements: readonly Element[]): Promise<void> {
    const known = new Map<string, KnownNamespace | undefined>();
    const schemas = new Map<string, { path: string; first: Element }>();
    const subjects: Subject[] = [];

    /** Returns whether the node has an XSD. */
    const meet = (node: Element | Attribute, element: Element, isCovered: boolean): boolean => {
      const { namespace } = node;
      if (NATIVE.includes(namespace)) return false;
      if (!known.has(namespace)) {
        known.set(namespace, this.catalog.find(namespace));
        const path = known.get(namespace)?.schemaFor(element);
        if (path) schemas.set(namespace, { path, first: element });
      }
      if (schemas.has(namespace) && !isCovered) subjects.push({ node, element });
      return schemas.has(namespace);
    };
    const visit = (element: Element, isInSubject: boolean): void => {
      const isCovered = meet(element, element, isInSubject) || (isInSubject && !isSpring(element));
      if (isSpring(element, 'bean')) for (const attribute of element.attributes) meet(attribute, element, false);
      for (const child of element.children) visit(child, isCovered);
    };
    for (const element of elements) visit(element, false);

    if (subjects.length > 0) {
      const { SchemaSet } = require('./schema-set') as typeof import('./schema-set');
      const { validate } = require('./validation') as typeof import('./validation');
      const set = new SchemaSet(this.catalog, this.diagnostics);
      for (const [namespace, { path, first }] of schemas) set.addNamespace(namespace, path, first.origin);
      this.invalid = await validate(subjects, set, this.diagnostics);
    }
    for (const [namespace, found] of known) if (found) this.byNamespace.set(namespace, await this.load(found));
  }

  /** Returns nothing, with a diagnostic, for a node that is not to be parsed. */
  of(node: Element | Attribute): NamespaceHandler | undefined {
    const { namespace, origin } = node;
    if (this.invalid.has(node)) return undefined;
    const handler = this.byNamespace.get(namespace);
    if (handler) return handler;
    const shown = printable(namespace);
    if (this.byNamespace.has(namespace)) {
      if (!this.loader)
        this.diagnostics.warn(
          origin,
          `the handler of ${shown} is code, and is not run: what it defines is not listed.`,
          namespace,
        );
      return undefined;
    }
    const meant = nearestNamespace(namespace, [BEANS, CONTEXT, UTIL, ...this.catalog.namespaces]);
    if (namespace.startsWith(SPRING) && (!meant || meant === namespace)) {
      // Spring's other namespaces configure Java libraries. A file that has them still loads.
      const problem = `the elements of ${shown} have no effect here: beanwire does not have this part of Spring.`;
      this.diagnostics.warn(origin, problem, namespace);
    } else {
      const remedy = meant
        ? `Did you mean ${meant}?`
        : 'Register its handler in META-INF/spring.handlers, or with the xmlNamespaces option.';
      this.diagnostics.error(origin, `the namespace ${shown} is unknown. ${remedy}`);
    }
    return undefined;
  }

  private async load({ handler, origin, base }: KnownNamespace): Promise<NamespaceHandler | undefined> {
    const type = typeof handler === 'string' ? await this.loader?.load(handler, origin, base) : handler;
    if (!type || this.instances.has(type)) return type && this.instances.get(type);
    this.instances.set(type, undefined);
    try {
      const instance = Reflect.construct(type, []) as NamespaceHandler;
      if (typeof instance.init !== 'function' || typeof instance.parse !== 'function')
        throw new Error('it lacks init() or parse(). Extend NamespaceHandlerSupport.');
      await (instance.init() as unknown);
      this.instances.set(type, instance);
    } catch (error) {
      this.diagnostics.error(origin, `the namespace handler ${type.name} failed to start: ${messageOf(error)}`);
    }
    return this.instances.get(type);
  }
}

/** URIs share so much that only a slip of a few characters counts as near. */
function nearestNamespace(namespace: string, candidates: readonly string[]): string | undefined {
  const { distance } = require('fastest-levenshtein') as typeof import('fastest-levenshtein');
  const meant = nearest(namespace, candidates);
  return meant && distance(namespace.slice(0, 300), meant) <= 2 ? meant : undefined;
}
