import type { Diagnostics, Origin } from '#config';
import { printable, redactAddress } from '#core';
import { Attribute, type Element } from '../document/element';
import { readDocument } from '../document/parse';
import { LineWriter } from '../document/serialize';
import { bundledSchema, XSD } from './bundled-schemas';
import type { NamespaceCatalog } from './catalog';

const MAX_SCHEMAS = 256;

export interface SchemaFile {
  /** Its name in the validator's own file system. */
  readonly fileName: string;
  contents: string;
  /** Leads from a line of `contents` back to the user's file. */
  writer?: LineWriter;
}

/** XSDs with all that they import. The validator sees only these copies, so it can reach no file and no host. */
export class SchemaSet {
  readonly files: SchemaFile[] = [];
  /** The `<xsd:schema>` elements of the user's files. */
  readonly roots: Element[] = [];
  /** The file that each namespace is imported from. */
  readonly byNamespace = new Map<string, string>();
  isComplete = true;
  private readonly byPath = new Map<string, string>();

  constructor(
    private readonly catalog: NamespaceCatalog,
    private readonly diagnostics: Diagnostics,
  ) {}

  addNamespace(namespace: string, path: string, namedBy: Origin): void {
    if (!this.byNamespace.has(namespace)) this.addFile(path, namedBy, namespace);
  }

  /** Returns the file's name, if beanwire has an XSD for the namespace. */
  addBundled(namespace: string): string | undefined {
    const contents = this.byNamespace.has(namespace) ? undefined : bundledSchema(namespace);
    if (contents) this.byNamespace.set(namespace, this.newFile(contents).fileName);
    return this.byNamespace.get(namespace);
  }

  private newFile(contents: string): SchemaFile {
    const file = { fileName: `schema${this.files.length}.xsd`, contents };
    this.files.push(file);
    return file;
  }

  /** `namespace` is left out for an include, which belongs to the XSD that names it. */
  private addFile(path: string, namedBy: Origin, namespace?: string): string | undefined {
    if (this.byPath.has(path)) return this.byPath.get(path);
    if (this.files.length >= MAX_SCHEMAS)
      return this.fail(namedBy, `more than ${MAX_SCHEMAS} XSDs are in use. Join some.`);
    const reported = this.diagnostics.all.length;
    const root = readDocument(path, namedBy, this.diagnostics);
    if (!root || this.diagnostics.all.slice(reported).some(({ severity }) => severity === 'error')) return this.fail();
    if (root.namespace !== XSD || root.localName !== 'schema')
      return this.fail(root.origin, `this is not an XSD. Its root must be <schema xmlns="${XSD}">.`);
    if (namespace && root.getAttribute('targetNamespace') !== namespace)
      return this.fail(root.origin, `this XSD is registered for ${namespace}. Make that its targetNamespace.`);

    const file = this.newFile('');
    this.byPath.set(path, file.fileName);
    if (namespace) this.byNamespace.set(namespace, file.fileName);
    this.roots.push(root);
    for (const child of root.children)
      if (['import', 'include', 'redefine'].includes(child.localName)) this.relink(child);
    file.writer = new LineWriter();
    file.writer.element(root);
    file.contents = file.writer.toString();
    return file.fileName;
  }

  /** Points an import or include at our copy of its target. */
  private relink(link: Element): void {
    const namespace = link.getAttribute('namespace');
    const location = link.attribute('schemaLocation');
    let target = namespace === undefined ? undefined : this.addBundled(namespace);
    if (target === undefined) {
      const path =
        (location && this.catalog.locateSchema(location.value, link.origin.file)) ??
        (namespace && (this.catalog.find(namespace)?.schemaFor(link) ?? this.catalog.schemaOfNamespace(namespace)));
      if (path) target = this.addFile(path, link.origin, namespace);
      else if (location) {
        const shown = printable(redactAddress(location.value));
        this.fail(
          link.origin,
          `"${shown}" is not a local file, and XSDs are never fetched. Save it, and map it in META-INF/spring.schemas.`,
        );
      }
    }
    if (location) link.attributes.splice(link.attributes.indexOf(location), 1);
    if (target) link.attributes.push(new Attribute(link, '', 'schemaLocation', 'schemaLocation', target));
  }

  private fail(origin?: Origin, problem?: string): undefined {
    if (origin && problem) this.diagnostics.error(origin, problem);
    this.isComplete = false;
    return undefined;
  }
}
