// What users write namespaces with. It loads no XML library.

export { BeanDefinitionBuilder } from '../beans/builder';
export { NamespaceHandlerSupport, SingleBeanDefinitionParser } from '../namespaces/handler';

export type { XmlAttribute, XmlElement } from '../document/element';
export type {
  BeanDefinitionDecorator,
  BeanDefinitionParser,
  NamespaceHandler,
  ParserContext,
} from '../namespaces/handler';
