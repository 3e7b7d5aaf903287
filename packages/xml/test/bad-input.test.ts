import fc from 'fast-check';
import iconv from 'iconv-lite';
import { Diagnostics } from '#config';
import { parseDocument } from '../src/document/parse';
import { escapeXml, LineWriter } from '../src/document/serialize';
import { BEANS, beans, check, matching, startErrors } from './support';

const BOX = `class="${BEANS}#Box"`;

test.each([
  ['<x:y xmlns:x="urn:other"/>', /namespace urn:other is unknown\. Register its handler/],
  [
    '<d:service xmlns:d="http://dubbo.apache.org/schema/dubo"/>',
    /Did you mean http:\/\/dubbo.apache.org\/schema\/dubbo\?/,
  ],
  ['<dubbo:servcie/>', /Did you mean "service"/],
  ['<dubbo:consumer><dubbo:paramter/></dubbo:consumer>', /Did you mean "parameter"/],
  ['<dubbo:consumer timout="1"/><been/>', /Did you mean "bean"/, /Did you mean "timeout"/],
  ['<dubbo:consumer timeout="soon"/>', /"timeout" must be a whole number/],
  ['<dubbo:reference interface="A" generic="true" registry="zk"/>', /no registry has the id "zk"/],
  ['<dubbo:reference interface="A"/>', /no contract is named "A"/],
  ['<dubbo:service interface="A"/>', /needs a "ref"/],
  [`<bean id="a" ${BOX} scope="prototype"/><dubbo:service interface="A" ref="a"/>`, /needs a singleton/],
  ['<context:component-scna/>', /Did you mean "component-scan"/],
  [`<bean ${BOX} lazy-inti="true"/>`, /Did you mean "lazy-init"/],
  [`<bean ${BOX} scope="request"/>`, /"scope" cannot be "request"/],
  [`<bean ${BOX}><property name="a" value="1" ref="b"/></bean>`, /exactly one of/],
  [`<bean ${BOX}><constructor-arg type="int" value="1.5"/></bean>`, /must be a whole number/],
  [`<bean ${BOX}><constructor-arg type="long" value="9007199254740993"/></bean>`, /too large.*bigint/],
  [`<bean class="${BEANS}#Typed" c:third="1"/>`, /no parameter is called "third" \(found: first, second\)/],
  [`<bean ${BOX} p:__proto__.polluted="1"/>`, /would change a class/],
  [`<bean id="store" ${BOX}/><bean ${BOX} p:a-ref="stroe"/>`, /no bean has the id "stroe"\. Did you mean "store"/],
  [`<bean id="a" ${BOX} c:_0-ref="b"/><bean id="b" ${BOX} depends-on="a" lazy-init="true"/>`, /a -> b -> a\. Inject/],
  ['<bean id="a" parent="a"/>', /parents form a cycle/],
  ['<alias name="a" alias="b"/><alias name="b" alias="a"/>', /cycle of aliases/, /cycle of aliases/],
  [`<bean id="a" ${BOX}><property name="p"><bean parent="a"/></property></bean>`, /inherits itself/],
  ['<bean id="a"/>', /needs a "class"/],
  ['<bean class="./absent#A"/>', /no such module/],
  [`<bean class="${BEANS}#Bxo"/>`, /exports no class "Bxo".*Box/],
  ['<bean class="com.acme.Absent"/>', /no scanned or listed class is called Absent/],
  ['<import resource="absent.xml"/>', /no file matches "absent.xml"/],
  ['<import resource="\\${literal}.xml"/>', /no file matches/],
  ['<import resource="app.xml"/>', /imports form a cycle: .*app.xml -> .*app.xml/],
  ['<import resource="http://127.0.0.1:1/a.xml"/>', /nothing is fetched/],
  ['<context:property-placeholder location="absent.properties"/>', /no file matches "absent.properties"/],
  ['<beans profile="(a"/>', /profile is malformed/],
  ['<dubbo:registry address="local://a?b=1&c=2"/>\n\n', /literal "&" as &amp;/],
  ['<nope:service/>', /Declare the prefix/],
])('%s is refused, with its file and line', async (body, ...patterns) => {
  const errors = await startErrors(body);
  expect(errors).toEqual(matching(...patterns));
  for (const error of errors) expect(error).toMatch(/^app\.xml:2 /);
});

describe('a file as people save it', () => {
  const file = (declared: string, group: string) =>
    `<?xml version="1.0" encoding="${declared}"?>\n${beans(`<dubbo:reference\n interface="A" group="${group}" oops="1"/>`)}`;

  test.each([
    ['UTF-8', '中文é', (text: string) => Buffer.from(text), 3],
    ['UTF-8', '中文é', (text: string) => `\uFEFF${text}`, 3],
    ['UTF-8', '中文é', (text: string) => text.replaceAll('\n', '\r\n'), 3],
    ['UTF-8', '中文é', (text: string) => `\uFEFF\r\n  \n${text}`, 5],
    ['UTF-8', '中文é', (text: string) => iconv.encode(text, 'utf-16le', { addBOM: true }), 3],
    ['UTF-16', '中文é', (text: string) => iconv.encode(text, 'utf-16be', { addBOM: true }), 3],
    ['UTF-16', '中文é', (text: string) => iconv.encode(text, 'utf-16le'), 3],
    ['GBK', '中文', (text: string) => iconv.encode(`\n${text}`, 'gbk'), 4],
    ['GBK', '中文', (text: string) => `\uFEFF${text}`, 3],
    ['ISO-8859-1', 'café', (text: string) => Buffer.from(text, 'latin1'), 3],
    ['UTF-8', 'plain', (text: string) => iconv.encode(`${text}<!-- 中文 -->`, 'gbk'), 3],
  ])('%#: declared as %s, it gives the same value and the right line', async (declared, group, save, line) => {
    const { references, errors, warnings } = await check({ 'app.xml': save(file(declared, group)) });
    expect([references[0].group, errors, warnings]).toEqual([
      group,
      matching(new RegExp(`^app.xml:${line} .*"oops"`)),
      [],
    ]);
  });

  test('a wrong declaration is named, not guessed around', async () => {
    expect((await check({ 'app.xml': iconv.encode(file('UTF-8', '中文'), 'gbk') })).errors).toEqual(
      matching(/^app.xml:4 .*not valid UTF-8/),
    );
    expect((await check({ 'app.xml': file('GBK', '中文') })).warnings).toEqual(matching(/looks like UTF-8/));
    expect((await check({ 'app.xml': file('Klingon', '中文') })).errors).toEqual(matching(/"Klingon" is unknown/));
    expect((await check({ 'app.xml': '' })).errors).toEqual(matching(/^app.xml:1 .*one <beans> element/));
  });
});

describe('a DOCTYPE', () => {
  const withDoctype = (doctype: string, group: string) =>
    check({
      'app.xml': `<!DOCTYPE beans ${doctype}>\n${beans(`<dubbo:reference interface="A" group="${group}"/>`)}`,
      'own.txt': 'text',
    });

  test("may name Spring's DTD, and declare entities", async () => {
    const doctype = `PUBLIC "-//SPRING//DTD BEAN//EN" "spring-beans.dtd" [<!ENTITY a "x&#33;"><!ENTITY b '&a;&amp;&a;'>]`;
    const { references, diagnostics } = await withDoctype(doctype, '&b;');
    expect([references[0].group, diagnostics]).toEqual(['x!&x!', []]);
  });

  const tenfold = Array.from({ length: 9 }, (_, level) => `<!ENTITY e${level} "${`&e${level + 1};`.repeat(10)}">`).join(
    '',
  );
  test.each([
    ['<!ENTITY e0 SYSTEM "own.txt">', /external entity "e0" is refused/],
    ['<!ENTITY % e0 "x">', /parameter entity "e0" is refused/],
    ['<!ENTITY e0 "&e0;">', /entities form a cycle/],
    [`${tenfold}<!ENTITY e9 "">`, /entities expand past the limit/],
  ])('is refused if it reaches out or grows: %#', async (entities, pattern) => {
    expect((await withDoctype(`[${entities}]`, '&e0;')).errors).toEqual(matching(pattern));
  });
});

test('size and depth are limited', async () => {
  expect((await check('<beans>'.repeat(50_000))).errors).toEqual(matching(/nest more than 100 deep/));
  expect((await check({ 'app.xml': Buffer.alloc(16 * 1024 * 1024 + 1, ' ') })).errors).toEqual(
    matching(/over the limit of 16777216/),
  );
  const chain = Array.from({ length: 70 }, (_, index) => [
    `${index}.xml`,
    beans(`<import resource="${index + 1}.xml"/>`),
  ]);
  expect((await check(Object.fromEntries(chain))).errors).toEqual(matching(/limit of 64 levels/));
  const tenOf = (parent: number) =>
    `<property name="p"><list>${`<bean parent="b${parent}"/>`.repeat(10)}</list></property>`;
  const levels = Array.from({ length: 12 }, (_, level) => `<bean id="b${level}" class="A">${tenOf(level + 1)}</bean>`);
  expect((await check(`${levels.join('')}<bean id="b12" class="A"/>`)).errors).toEqual(
    matching(/inner beans pass the limit/),
  );
});

test('any text survives being written for the validator and read again', () => {
  const text = fc.string({
    unit: fc.oneof(fc.constantFrom(...'<>&"\'\t\r\n ]'), fc.string({ unit: 'grapheme', maxLength: 1 })),
  });
  fc.assert(
    fc.property(text, (value) => {
      const diagnostics = new Diagnostics();
      const writer = new LineWriter();
      writer.element(
        parseDocument(`<a v="${escapeXml(value)}"><b>.${escapeXml(value)}</b></a>`, 'a.xml', diagnostics)!,
      );
      const again = parseDocument(writer.toString(), 'b.xml', diagnostics)!;
      const [child] = again.children;
      expect([again.getAttribute('v'), child.text, child.origin.line, diagnostics.all]).toEqual([
        value,
        `.${value}`,
        2,
        [],
      ]);
    }),
  );
});

test('a damaged file gives diagnostics with a file and a line, never a crash', async () => {
  const whole = `<!DOCTYPE beans [<!ENTITY e "x">]>${beans(`
    <bean id="a" class="A" c:_0="&e;"><property name="m"><map><entry key="k"><list><ref bean="r"/></list></entry></map></property></bean>
    <beans profile="!p"><dubbo:consumer><dubbo:reference id="r" interface="\${i:I}"><dubbo:method name="m"/></dubbo:reference></dubbo:consumer></beans>`)}`;
  const damage = fc.tuple(fc.nat(whole.length), fc.nat(12), fc.constantFrom('', '<', '"', '&', '${', 'x', '\0', '/>'));
  await fc.assert(
    fc.asyncProperty(damage, async ([at, length, insert]) => {
      const { diagnostics } = await check({ 'app.xml': whole.slice(0, at) + insert + whole.slice(at + length) });
      for (const each of diagnostics)
        expect(each).toMatchObject({ file: expect.any(String), line: expect.any(Number) });
    }),
  );
});

test('a malformed escape in a properties file of another encoding is reported at its line', async () => {
  const errors = await startErrors({
    'app.xml': beans('<context:property-placeholder location="gbk.properties" file-encoding="GBK"/>'),
    'gbk.properties': 'a=1\nb=C:\\users',
  });
  expect(errors).toEqual(matching(/^gbk.properties:2 .*four hexadecimal digits/));
});
