export type { CodeAccess } from './beans/class-loader';
export { DUBBO_NAMESPACES } from './dubbo/grammar';
export { dubboXsd } from './dubbo/xsd';
export { XmlReader, type XmlDefinitions } from './xml-reader';
