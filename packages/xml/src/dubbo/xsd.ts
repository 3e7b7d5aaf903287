import type { z } from 'zod';
import { kebabCase, MODEL, traitsOf, type AttributeTraits, type ElementKind, type Shape } from '#config';
import { isSchema } from '#core';
import { escapeXml } from '../document/serialize';
import { childrenOf, KINDS, LIST_ELEMENTS, NESTED_KINDS, TOP_LEVEL_KINDS } from './grammar';

const PLACEHOLDER = '<xsd:restriction base="xsd:string"><xsd:pattern value=".*$\\{.*\\}.*|\\s*"/></xsd:restriction>';
const BUILT_IN_TYPES = { integer: 'xsd:integer', number: 'xsd:decimal', boolean: 'xsd:boolean' };

const indent = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);
const tag = (name: string, attributes: string, content: readonly string[]): string[] => [
  `<xsd:${name}${attributes && ` ${attributes}`}>`,
  ...indent(content),
  `</xsd:${name}>`,
];
const plainAttribute = (name: string, rest = ''): string => `<xsd:attribute name="${name}" type="xsd:string"${rest}/>`;

/** The XSD of Dubbo's namespace, for editors. It is written from the config model, so the two cannot differ. */
export function dubboXsd(namespace: string): string {
  const content = [
    ...tag('simpleType', 'name="placeholder"', [PLACEHOLDER]),
    ...Object.entries(BUILT_IN_TYPES).flatMap(([name, type]) =>
      tag('simpleType', `name="${name}"`, [`<xsd:union memberTypes="${type} placeholder"/>`]),
    ),
    ...tag('complexType', 'name="parameterType"', [
      plainAttribute('key', ' use="required"'),
      plainAttribute('value'),
      '<xsd:attribute name="hide" type="boolean"/>',
    ]),
    ...tag('complexType', 'name="listItemType" mixed="true"', [plainAttribute('name')]),
    ...KINDS.flatMap(typeOfKind),
    ...TOP_LEVEL_KINDS.map(elementOfKind),
    ...tag('element', 'name="annotation"', tag('complexType', '', [plainAttribute('id'), plainAttribute('package')])),
  ];
  const attributes = `xmlns:xsd="http://www.w3.org/2001/XMLSchema" xmlns="${namespace}" targetNamespace="${namespace}" elementFormDefault="qualified"`;
  return ['<?xml version="1.0" encoding="UTF-8"?>', ...tag('schema', attributes, content), ''].join('\n');
}

function elementOfKind(kind: ElementKind): string {
  return `<xsd:element name="${kebabCase(kind)}" type="${kind}Type"/>`;
}

function typeOfKind(kind: ElementKind): string[] {
  const nested = NESTED_KINDS[kind];
  const children = [
    '<xsd:element name="parameter" type="parameterType"/>',
    ...(nested ? [elementOfKind(nested)] : []),
    // This allows Spring's <property>, without an import that an editor would have to fetch.
    ...(kind === 'service' ? ['<xsd:any namespace="##other" processContents="skip"/>'] : []),
  ];
  return tag('complexType', `name="${kind}Type"`, [
    ...contentOf(MODEL[kind], children),
    ...(kind === 'service' ? [plainAttribute('class')] : []),
    '<xsd:anyAttribute namespace="##other" processContents="skip"/>',
  ]);
}

function contentOf(shape: Shape, moreChildren: readonly string[] = []): string[] {
  const groups = childrenOf(shape).flatMap((name) =>
    LIST_ELEMENTS.includes(name)
      ? `<xsd:element name="${name}" type="listItemType"/>`
      : tag('element', `name="${kebabCase(name)}"`, tag('complexType', '', contentOf(shape[name] as Shape))),
  );
  const children = [...moreChildren, ...groups];
  return [
    ...(children.length > 0 ? tag('choice', 'minOccurs="0" maxOccurs="unbounded"', children) : []),
    ...Object.entries(shape).flatMap(([name, entry]) =>
      isSchema(entry) ? attribute(name, traitsOf(entry as z.ZodType)) : [],
    ),
  ];
}

function attribute(name: string, { type, expected, choices, inert }: AttributeTraits): string[] {
  const help = escapeXml(inert ? `No effect: ${inert}.` : `Takes ${expected}.`);
  const annotation = `<xsd:annotation><xsd:documentation>${help}</xsd:documentation></xsd:annotation>`;
  const named = `name="${kebabCase(name)}"`;
  if (!choices)
    return tag('attribute', `${named} type="${type in BUILT_IN_TYPES ? type : 'xsd:string'}"`, [annotation]);
  const values = choices.map((choice) => `<xsd:enumeration value="${escapeXml(choice)}"/>`);
  const enumeration = tag('simpleType', '', tag('restriction', 'base="xsd:string"', values));
  return tag('attribute', named, [
    annotation,
    ...tag('simpleType', '', tag('union', 'memberTypes="placeholder"', enumeration)),
  ]);
}
