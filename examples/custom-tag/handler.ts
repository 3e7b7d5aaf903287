import { NamespaceHandlerSupport, SingleBeanDefinitionParser } from 'beanwire';
import { MoneyFormat } from './money-format';

/** The base class sets a property for each attribute. Override doParse() to do anything else. */
class FormatParser extends SingleBeanDefinitionParser {
  protected getBeanClass(): typeof MoneyFormat {
    return MoneyFormat;
  }
}

export class MoneyNamespaceHandler extends NamespaceHandlerSupport {
  init(): void {
    this.registerBeanDefinitionParser('format', new FormatParser());
  }
}
