import { DUBBO_NAMESPACES } from '../dubbo/grammar';
import { dubboXsd } from '../dubbo/xsd';
import { BEANS, SPRING, UTIL, XML } from '../spring/names';

export const XSD = 'http://www.w3.org/2001/XMLSchema';

const OPEN_CONTENT =
  '<xsd:sequence><xsd:any minOccurs="0" maxOccurs="unbounded" processContents="lax"/></xsd:sequence>' +
  '<xsd:anyAttribute processContents="lax"/>';

const words = (text: string): string[] => text.split(' ');
const openElements = (names: string): string[] => words(names).map((name) => `<xsd:element name="${name}"/>`);

/**
 * What a user's XSD may build on. Spring's elements are declared without their content, which the bean parser
 * checks with better messages.
 */
const SCHEMAS = new Map<string, readonly string[]>([
  [
    BEANS,
    [
      '<xsd:complexType name="identifiedType" abstract="true"><xsd:attribute name="id" type="xsd:string"/></xsd:complexType>',
      ...words('propertyType listOrSetType mapType entryType propsType metaType collectionType').map(
        (name) => `<xsd:complexType name="${name}">${OPEN_CONTENT}</xsd:complexType>`,
      ),
      '<xsd:simpleType name="defaultable-boolean"><xsd:restriction base="xsd:NMTOKEN">',
      ...words('default true false').map((value) => `<xsd:enumeration value="${value}"/>`),
      '</xsd:restriction></xsd:simpleType>',
      ...openElements('bean description property constructor-arg meta qualifier ref idref value null'),
      ...openElements('list array set map entry key props prop'),
    ],
  ],
  [UTIL, openElements('list set map properties')],
  [`${SPRING}tool`, openElements('annotation')],
  [XML, words('lang space base').map((name) => `<xsd:attribute name="${name}" type="xsd:string"/>`)],
]);

export function bundledSchema(namespace: string): string | undefined {
  if (DUBBO_NAMESPACES.includes(namespace)) return dubboXsd(namespace);
  const content = SCHEMAS.get(namespace)?.join('');
  return (
    content &&
    `<xsd:schema xmlns:xsd="${XSD}" targetNamespace="${namespace}" elementFormDefault="qualified">${content}</xsd:schema>`
  );
}
