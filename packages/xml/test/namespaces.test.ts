import {
  BeanDefinitionBuilder,
  NamespaceHandlerSupport,
  SingleBeanDefinitionParser,
  type ParserContext,
  type XmlElement,
} from 'beanwire';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { tempFolder } from '../../../test-support/apps';
import { onCleanup } from '../../../test-support/waiting';
import { Box, Greeter, GreeterImpl } from './fixtures/beans';
import { BEANS, beans, check, LOCAL, matching, SPRING, start, startErrors } from './support';

const SHOP = 'http://example.org/schema/shop';
const schemaOf = (content: string) =>
  `<xsd:schema xmlns:xsd="http://www.w3.org/2001/XMLSchema" xmlns:beans="${SPRING}/beans" xmlns="${SHOP}"
    targetNamespace="${SHOP}" elementFormDefault="qualified">\n${content}</xsd:schema>`;
const XSD = schemaOf(`
  <xsd:import namespace="${SPRING}/beans" schemaLocation="${SPRING}/beans/spring-beans-4.3.xsd"/>
  <xsd:include schemaLocation="types.xsd"/>
  <xsd:element name="item" type="itemType"/>
  <xsd:element name="shelf"><xsd:complexType><xsd:complexContent><xsd:extension base="beans:identifiedType">
    <xsd:choice maxOccurs="unbounded"><xsd:element ref="item"/><xsd:element ref="beans:bean"/><xsd:element ref="beans:ref"/></xsd:choice>
  </xsd:extension></xsd:complexContent></xsd:complexType></xsd:element>
  <xsd:element name="export"/><xsd:element name="broken"/><xsd:element name="label" type="xsd:string"/>
  <xsd:attribute name="rank" type="xsd:int"/>`);
const TYPES = schemaOf(`<xsd:import namespace="${SPRING}/beans"/>
  <xsd:complexType name="itemType"><xsd:complexContent><xsd:extension base="beans:identifiedType">
    <xsd:attribute name="unit-price" type="xsd:int" use="required"/>
    <xsd:attribute name="in-stock" type="xsd:boolean" default="true"/>
    <xsd:attribute name="password" type="xsd:int"/>
  </xsd:extension></xsd:complexContent></xsd:complexType>`);

const app = (body: string) => ({ 'app.xml': beans(body, `xmlns:shop="${SHOP}"`) });

describe('a namespace that is registered in code', () => {
  let inits = 0;
  class ItemParser extends SingleBeanDefinitionParser {
    protected getBeanClass() {
      return Box;
    }
  }
  class ShelfParser extends ItemParser {
    protected doParse(element: XmlElement, builder: BeanDefinitionBuilder, context: ParserContext) {
      builder.addConstructorArgValue(element.children.map((child) => context.parseValue(child)));
    }
  }
  class Shop extends NamespaceHandlerSupport {
    init() {
      inits++;
      this.registerBeanDefinitionParser('item', new ItemParser());
      this.registerBeanDefinitionParser('shelf', new ShelfParser());
      this.registerBeanDefinitionParser('broken', { parse: () => void JSON.parse('{') });
      this.registerBeanDefinitionParser('export', {
        parse({ origin }, context) {
          const ref = context.registerBean(
            BeanDefinitionBuilder.genericBeanDefinition(GreeterImpl).addPropertyValue('greeting', 'Hey'),
          );
          context.registerAlias(ref, 'exported');
          context.declare({
            kind: 'service',
            contract: Greeter,
            values: { interface: 'org.example.Greeter', ref },
            origin,
          });
        },
      });
      this.registerBeanDefinitionDecorator('label', {
        decorate: (node, builder) => builder.addPropertyValue('label', node.text),
      });
      this.registerBeanDefinitionDecoratorForAttribute('rank', {
        decorate: (node, builder) => builder.addPropertyValue('rank', node.typedValue),
      });
    }
  }
  const options = (xsd = XSD) => ({
    argv: ['-Dprice=12'],
    xmlNamespaces: {
      [SHOP]: { handler: Shop, schema: join(tempFolder({ 'shop.xsd': xsd, 'types.xsd': TYPES }), 'shop.xsd') },
    },
  });

  test('defines beans, inner beans and services, and decorates beans, with one init()', async () => {
    inits = 0;
    const started = await start(
      {
        ...app(`${LOCAL}<import resource="more.xml"/><shop:export/>
          <shop:shelf id="shelf"><shop:item unit-price="1" in-stock="0"/><ref bean="tea"/><bean class="${BEANS}#Box" shop:rank="3"/></shop:shelf>
          <bean id="plain" class="${BEANS}#Box"><shop:label>at \${price}</shop:label><property name="item"><shop:item unit-price="2"/></property></bean>`),
        'more.xml': app('<shop:item id="tea" unit-price="${price}"/>')['app.xml'],
      },
      options(),
    );
    const tea = { args: [], unitPrice: 12, inStock: true };
    expect(started.get('tea')).toEqual(tea);
    expect(started.get<Box>('shelf').args).toEqual([
      [{ args: [], unitPrice: 1, inStock: false }, tea, { args: [], rank: 3 }],
    ]);
    expect(started.get('plain')).toMatchObject({ label: 'at 12', item: { unitPrice: 2 } });
    expect(await (await started.refer(Greeter)).sayHello('Ada')).toBe('Hey, Ada');
    expect(started.get('exported')).toBeInstanceOf(GreeterImpl);
    expect(inits).toBe(1);
  });

  test('is not initialised unless a file uses it', async () => {
    inits = 0;
    await start(app(''), options());
    expect(inits).toBe(0);
  });

  test('has every fault against its XSD reported, with its line', async () => {
    const body = `<shop:itme/>
      <shop:item unit-price="cheap"/>
      <shop:item unit-price="1" in-stok="true"/>
      <shop:shelf>
        <shop:item/></shop:shelf>
      <bean class="${BEANS}#Box" shop:rank="top"/>
      <shop:item unit-price="1" password="hunter2"/>
      <shop:item unit-price="\${absent}"/>
      <shop:broken/>`;
    const errors = await startErrors(app(body), options());
    expect(errors).toEqual(
      matching(
        /^app.xml:9 .*\$\{absent\} has no value/,
        /^app.xml:2 .*no such element here\. Did you mean "item"/,
        /^app.xml:3 .*"unit-price".*'cheap' is not a valid value/,
        /^app.xml:4 .*no attribute "in-stok"\. Did you mean "in-stock"/,
        /^app.xml:6 .*'unit-price' is required/,
        /^app.xml:7 .*"rank".*'top'/,
        /^app.xml:8 .*"password".*not valid/,
        /^app.xml:10 .*the parser of "shop:broken" failed/,
      ),
    );
    expect(errors.join()).not.toContain('hunter2');
  });

  test('has a fault in the XSD itself reported there', async () => {
    expect(
      await startErrors(app('<shop:item/>'), options(schemaOf('<xsd:element name="item" type="absent"/>'))),
    ).toEqual(matching(/^shop.xsd:3 .*the XSD is not valid.*absent/));
  });

  test('never has an XSD fetched', async () => {
    let connections = 0;
    const server = createServer((socket) => void (connections++, socket.destroy())).listen(0, '127.0.0.1');
    onCleanup(() => server.close());
    await once(server, 'listening');
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/more.xsd`;
    const errors = await startErrors(app('<shop:item/>'), options(schemaOf(`<xsd:include schemaLocation="${url}"/>`)));
    expect([errors, connections]).toEqual([matching(/^shop.xsd:3 .*never fetched/), 0]);
  });
});

describe.each(['', 'resources/', 'node_modules/@acme/shop/'])('a namespace in %sMETA-INF', (root) => {
  const library = (handler: string) => ({
    [`${root}META-INF/spring.handlers`]: `\uFEFF# Handlers\r\nhttp\\://example.org/schema/shop = \\\r\n  ./handler#Handler\r\nurn\\:unused=./absent#Handler`,
    [`${root}META-INF/spring.schemas`]: 'http\\://example.org/schema/shop/shop.xsd=META-INF/shop.xsd',
    [`${root}META-INF/shop.xsd`]: XSD,
    [`${root}META-INF/types.xsd`]: TYPES,
    [`${root}handler.js`]: handler,
  });

  test('is found, and only the handlers in use are loaded', async () => {
    const handler = `const { BeanDefinitionBuilder } = require('beanwire');
      exports.Handler = class { init() {} parse(element) {
        return BeanDefinitionBuilder.genericBeanDefinition(Object).addPropertyValue('price', element.getAttribute('unit-price'));
      } };`;
    const started = await start({ ...app('<shop:item id="tea" unit-price="3"/>'), ...library(handler) });
    expect(started.get('tea')).toEqual({ price: '3' });
  });

  test('is validated by check, which does not run its handler', async () => {
    const body = '<shop:item id="tea" unit-price="3"/><dubbo:service interface="A" ref="tea"/>\n<shop:item/>';
    const { errors, warnings } = await check({ ...app(body), ...library('throw new Error("loaded")') });
    expect([errors, warnings]).toEqual([matching(/^app.xml:3 .*required/), matching(/is code, and is not run/)]);
  });
});

test("Dubbo's handler can be replaced like any other", async () => {
  const seen: string[] = [];
  class Spy {
    init() {}
    parse = ({ localName }: XmlElement) => void seen.push(localName);
  }
  await start('<dubbo:service/>', { xmlNamespaces: { 'http://dubbo.apache.org/schema/dubbo': { handler: Spy } } });
  expect(seen).toEqual(['service']);
});
