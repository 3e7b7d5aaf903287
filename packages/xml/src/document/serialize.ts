import type { Attribute, Element } from './element';

export function escapeXml(text: string): string {
  return text.replace(/[&<>"\t\r\n]/g, (char) => `&#${char.charCodeAt(0)};`);
}

/** Writes XML with one start tag to a line, so that a validator's line number leads back to the element. */
export class LineWriter {
  private readonly lines: string[] = [];
  private readonly sources: (Element | undefined)[] = [];

  toString(): string {
    return this.lines.join('\n');
  }

  elementAt(line: number): Element | undefined {
    return this.sources[line - 1];
  }

  line(text: string, source?: Element): void {
    this.lines.push(text);
    this.sources.push(source);
  }

  /** Continues the last line. */
  append(text: string): void {
    this.lines[this.lines.length - 1] += text;
  }

  element(element: Element, valueOf = (attribute: Attribute): string => attribute.value, isOutermost = true): void {
    // Values such as type="xsd:string" use prefixes too, so the outermost element declares all that are in scope.
    const scopes = isOutermost ? element.lineage().reverse() : [element];
    const prefixes = new Map(scopes.flatMap((scope) => Object.entries(scope.prefixes)));
    const pairs = [
      ...[...prefixes].map(([prefix, uri]) => [prefix ? `xmlns:${prefix}` : 'xmlns', uri]),
      ...element.attributes.map((each) => [each.name, valueOf(each)]),
      ...element.schemaAttributes.flatMap((each) => (/Location$/.test(each.name) ? [] : [[each.name, each.value]])),
    ];
    const attributes = pairs.map(([name, value]) => ` ${name}="${escapeXml(value)}"`).join('');
    const text = element.rawText.trim() === '' ? '' : escapeXml(element.text);
    this.line(`<${element.name}${attributes}>${text}`, element);
    for (const child of element.children) this.element(child, valueOf, false);
    this.append(`</${element.name}>`);
  }
}
