import { Component, EnableRpc, Service } from 'beanwire';
import { symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { startApp, tempFolder } from '../../../test-support/apps';
import { BEANS, beans, check, LOCAL, matching, start, startErrors } from './support';
import Fallback, { Box, Client, Greeter, GreeterImpl, Typed } from './fixtures/beans';

const BOX = `class="${BEANS}#Box"`;
const box = (id: string, value = id) => `<bean id="${id}" ${BOX} p:value="${value}"/>`;

describe('a bean', () => {
  test('is fetched by id, name, alias and class', async () => {
    const app = await start(`
      <alias name="second" alias="third"/><alias name="a" alias="second"/>
      <bean id="one" name="a, b;c" class="${BEANS}#Typed"><description>Text</description></bean>
      <bean name="first other" ${BOX}/><bean class="${BEANS}"/><bean ${BOX}/><bean ${BOX}/>`);
    for (const token of ['a', 'b', 'c', 'second', 'third', Typed]) expect(app.get(token)).toBe(app.get('one'));
    expect(app.get('other')).toBe(app.get('first'));
    expect(app.get(Fallback)).toBeInstanceOf(Fallback);
    expect(() => app.get(Box)).toThrow('fits 3 beans');
  });

  test('takes every kind of value', async () => {
    const app = await start(`
      <bean id="all" ${BOX} p:short-cut="p" p:other-ref="later" c:_1="one">
        <constructor-arg index="2" type="int" value="2"/><constructor-arg ref="later"/>
        <property name="empty" value=""/>
        <property name="nothing"><null/></property>
        <property name="text"><value> <![CDATA[a<b]]> &amp; c</value></property>
        <property name="list"><list value-type="java.lang.Integer"><value>1</value><value type="boolean">on</value><ref bean="later"/><idref bean="later"/></list></property>
        <property name="set"><set><value>x</value><value>x</value></set></property>
        <property name="map"><map key-type="int"><entry key="1" value-ref="later"/><entry><key><value>2</value></key><array><value>y</value></array></entry></map></property>
        <property name="props"><props><prop key="__proto__"> v </prop></props></property>
        <property name="inner"><bean ${BOX} p:value="inner"/></property>
        <property name="shared" ref="names"/>
      </bean>
      <util:list id="names"><value>Ada</value></util:list>
      ${box('later')}`);
    const later = app.get('later');
    const { props, ...all } = app.get<Box>('all');
    expect(all).toEqual({
      args: [later, 'one', 2],
      shortCut: 'p',
      other: later,
      empty: '',
      nothing: null,
      text: ' a<b & c',
      list: [1, true, later, 'later'],
      set: new Set(['x']),
      map: new Map([
        [1, later],
        [2, ['y']],
      ]),
      inner: { args: [], value: 'inner' },
      shared: ['Ada'],
    });
    expect(Object.entries(props)).toEqual([['__proto__', 'v']]);
  });

  test('gets text as the type of its field, through a setter if it has one', async () => {
    const app = await start(`
      <bean class="${BEANS}#Typed" p:port="8080" p:secure="true" p:big="9007199254740993" p:tags="a, b" p:label="set" c:second="2">
        <property name="record"><map><entry key="k" value="v"/></map></property>
        <property name="nested.depth" value="3"/>
      </bean>`);
    expect({ ...app.get(Typed) }).toEqual({
      first: 'a, b',
      second: '2',
      port: 8080,
      secure: true,
      big: 9007199254740993n,
      tags: ['a', 'b'],
      record: { k: 'v' },
      nested: { depth: 3 },
      viaSetter: 'set',
    });
    expect(await startErrors(`<bean class="${BEANS}#Typed">\n<property name="port" value="http"/></bean>`)).toEqual(
      matching(/^app.xml:3 property "port".*must be a number/),
    );
  });

  test('follows scope, lazy-init, depends-on and its hooks', async () => {
    const hooked = (id: string, rest = '') =>
      `<bean id="${id}" class="${BEANS}#Hooked" p:name="${id}" p:log-ref="log" ${rest}/>`;
    const body = `<util:list id="log"/>
      ${hooked('a', 'depends-on="b"')} ${hooked('b', 'init-method="open" destroy-method="(inferred)"')}
      ${hooked('silent', 'init-method="" destroy-method=""')} ${hooked('lazy', 'lazy-init="true"')}
      <beans default-lazy-init="true">${hooked('never')}</beans>
      <bean id="fresh" ${BOX} scope="prototype"/>`;
    const app = await start({ 'app.xml': beans(body, 'default-init-method="open" default-destroy-method="close"') });
    const log = app.get<string[]>('log');
    expect(log).toEqual(['open b', 'open a']);
    expect(app.get('fresh')).not.toBe(app.get('fresh'));
    app.get('lazy');
    await app.close();
    expect(log.slice(2)).toEqual(['open lazy', 'close lazy', 'close a', 'close b']);
  });

  test('inherits from a parent, comes from a factory, and is autowired by name', async () => {
    const app = await start(`
      <bean id="child" parent="base" p:own="child"><property name="list"><list merge="true"><value>2</value></list></property></bean>
      <bean id="base" abstract="true" ${BOX} p:own="base" p:kept="base"><property name="list"><list><value>1</value></list></property></bean>
      <bean id="made" ${BOX} factory-method="of" c:content="x"/>
      <bean id="wrapped" factory-bean="made" factory-method="wrap" c:_0="y"/>
      <bean id="viaSetter" ${BOX}/><bean class="${BEANS}#Typed" autowire="byName"/>`);
    expect(app.get('child')).toMatchObject({ own: 'child', kept: 'base', list: ['1', '2'] });
    expect(() => app.get('base')).toThrow('no bean has the id');
    expect(app.get<Box>('made').args).toEqual(['static', 'x']);
    expect(app.get<Box>('wrapped').args).toEqual(['wrapped', 'y']);
    expect(app.get(Typed).viaSetter).toBe(app.get('viaSetter'));
  });

  test('may hold a bean that holds it', async () => {
    const app = await start(`<bean id="a" ${BOX} p:peer-ref="b"/><bean id="b" ${BOX} p:peer-ref="a"/>`);
    expect(app.get<Box>('a').peer.peer).toBe(app.get('a'));
  });
});

describe('classes', () => {
  test('a dotted name is found among listed classes, which then are no second bean', async () => {
    class Plain {}
    const app = await start('<bean id="typed" class="com.acme.Outer$Typed" p:port="1"/>', {
      components: [Typed, Plain],
    });
    expect(app.get(Typed).port).toBe(1);
    expect(app.get(Plain)).toBeInstanceOf(Plain);
  });

  test('component-scan takes a path or a Java package, and a module path is relative to its file', async () => {
    const app = await start({
      'spring/app.xml': beans(`<context:annotation-config/>
        <context:component-scan base-package="${dirname(BEANS)}/beans"/><dubbo:annotation package="com.acme, org.absent"/>
        <bean class="org.example.Typed"/><bean id="found" class="com.acme.Found"/><bean id="near" class="../lib/near#Near"/>`),
      'com/acme/found.js': 'exports.Found = class Found { found = true }',
      'lib/near.js': 'exports.Near = class Near { near = true }',
    });
    expect([app.get('found'), app.get('near'), app.get(Typed).port]).toEqual([{ found: true }, { near: true }, 0]);
    expect(app.logs).toEqual(matching(/no folder org\/absent/));
  });

  test('XML beans and decorated classes use each other', async () => {
    @Service(Greeter)
    class Decorated extends GreeterImpl {}
    @Component({ inject: ['fromXml'] })
    class Needy {
      tuned = 0;
      constructor(readonly given: unknown) {}
    }
    @EnableRpc({ components: [Decorated, Needy] })
    class Root {}
    const app = await start(
      `${LOCAL}<bean id="fromXml" ${BOX} p:code-ref="decorated"/>
      <bean class="${BEANS}#Client" p:label="xml"/><bean id="needy" class="com.acme.Needy" p:tuned="7"/>`,
      {},
      Root,
    );
    expect(app.get<Box>('fromXml').code).toBe(app.get(Decorated));
    expect(app.get(Needy)).toEqual({ tuned: 7, given: app.get('fromXml') });
    expect(await app.get(Client).greeter.sayHello(app.get(Client).label)).toBe('Hello, xml');
  });
});

describe('imports', () => {
  test('are relative, on the class path, in dependencies, or globs', async () => {
    const app = await start({
      'resources/spring/app.xml': beans(`
        <import resource="/parts/near.xml"/><import resource="classpath:top.xml"/><import resource="*.xml"/>
        <import resource="classpath*:META-INF/spring/*.xml"/><import resource="classpath:lib.xml"/>
        <import resource="parts\\win\${part:dows}.xml"/>`),
      'package.json': '{"dependencies":{"@acme/lib":"1"}}',
      'resources/spring/parts/near.xml': beans(`<import resource="../../top.xml"/>${box('near')}`),
      'resources/spring/parts/windows.xml': beans(box('windows')),
      'resources/spring/sibling.xml': beans(box('sibling')),
      'resources/top.xml': beans(box('top')),
      'META-INF/spring/own.xml': beans(box('own')),
      'node_modules/@acme/lib/package.json': '{"dependencies":{"deep":"1"}}',
      'node_modules/@acme/lib/top.xml': beans(box('top', 'shadowed')),
      'node_modules/@acme/lib/lib.xml': beans(box('lib')),
      'node_modules/@acme/lib/node_modules/deep/META-INF/spring/deep.xml': beans(box('deep')),
    });
    for (const id of ['near', 'windows', 'sibling', 'top', 'own', 'lib', 'deep'])
      expect(app.get<Box>(id).value).toBe(id);
  });

  test('are relative to a linked file, not to its target', async () => {
    const folder = tempFolder({
      'mounted/app.xml': beans('<import resource="near.xml"/>'),
      'near.xml': beans(box('near')),
    });
    symlinkSync(join(folder, 'mounted/app.xml'), join(folder, 'app.xml'));
    expect((await startApp({ xml: join(folder, 'app.xml') })).get('near')).toBeInstanceOf(Box);
  });

  const shipped = (timeout: number) =>
    `<dubbo:reference id="greeter" interface="org.example.Greeter" check="false" timeout="${timeout}"/>`;
  const twoLibraries = (other: string) => ({
    'app.xml': beans('<import resource="a.xml"/><import resource="b.xml"/>'),
    'a.xml': beans(`${shipped(1)}${box('box')}${LOCAL}`),
    'b.xml': beans(`${LOCAL}\n${other}`),
  });

  test('equal definitions of one id merge', async () => {
    const files = twoLibraries(shipped(1) + box('box'));
    const { references, explanation, errors } = await check(files);
    expect([references.length, errors]).toEqual([1, []]);
    expect(explanation!.filter(({ element }) => element.startsWith('protocol'))).toHaveLength(1);
  });

  test('differing definitions of one id fail with both files and lines', async () => {
    expect(await startErrors(twoLibraries(shipped(2) + box('box', 'other')), { components: [Greeter] })).toEqual(
      matching(/^b.xml:3 .*"greeter" has a different definition in .*a.xml:2\. Make/, /^b.xml:3 .*"box".*a.xml:2/),
    );
  });
});

test.each([
  [[], ['default', '!prod']],
  [['-Dspring.profiles.active=prod'], ['prod,dev', 'prod &amp; !eu', 'dev | prod &amp; !(eu | us)']],
  [['-Dspring.profiles.active=prod, eu'], ['prod,dev']],
  [['-Dspring.profiles.default=dev'], ['prod,dev', '!prod', 'dev | prod &amp; !(eu | us)']],
])('the profiles of %j are %j', async (argv, active) => {
  const all = ['default', 'prod,dev', '!prod', 'prod &amp; !eu', 'dev | prod &amp; !(eu | us)'];
  const body = all.map(
    (profile, index) => `<beans profile="${profile}"><dubbo:reference interface="I" group="${index}"/></beans>`,
  );
  const { references } = await check(body.join(''), ...argv);
  expect(references.map(({ group }) => all[Number(group)])).toEqual(active);
});

describe('placeholders', () => {
  const registryOf = ({ explanation }: Awaited<ReturnType<typeof check>>) =>
    explanation!.find(({ element }) => element.startsWith('registry'))!.values.find(({ name }) => name === 'address')!
      .value;
  const registry = '<dubbo:registry address="${zk:zookeeper://127.0.0.1:1}"/>';

  test('a property that is loaded further down beats the default, whose colons survive', async () => {
    const files = { 'app.xml': beans(`${registry}<context:property-placeholder location="classpath:a.properties"/>`) };
    expect(registryOf(await check({ ...files, 'a.properties': 'zk=zookeeper://127.0.0.1:2' }))).toBe(
      'zookeeper://127.0.0.1:2',
    );
    expect(registryOf(await check({ ...files, 'a.properties': '' }))).toBe('zookeeper://127.0.0.1:1');
  });

  test.each(['<dubbo:registry address="spy://${host}"/>', `<dubbo:registry address="spy://a"/>${box('a', '${host}')}`])(
    'one without a value fails before anything connects: %#',
    async (body) => {
      const spy = jest.fn();
      const extensions = { registries: { spy }, configCenters: { spy } };
      const errors = await startErrors(`${body}<dubbo:reference interface="I" generic="true"/>`, { extensions });
      expect(errors).toEqual(matching(/^app.xml:2 .*\$\{host\} has no value\. Set it with -Dhost/));
      expect(spy).not.toHaveBeenCalled();
    },
  );

  test('files are read as Java reads them, and ranked as Spring ranks them', async () => {
    const app = await start(
      {
        'app.xml': beans(`${box('box', '${a}|${b}|${c}|${d}|${e}|${f}|${g}')}
          <context:property-placeholder location="one.properties, two.properties, gone.properties" ignore-resource-not-found="true"/>
          <bean class="org.springframework.beans.factory.config.PropertyPlaceholderConfigurer" p:fileEncoding="GBK">
            <property name="locations"><list><value> classpath:gbk.properties </value></list></property>
            <property name="properties"><props><prop key="e">inline</prop></props></property>
          </bean>
          <context:property-placeholder properties-ref="more" order="1"/>
          <util:properties id="more"><prop key="g">ordered</prop></util:properties>`),
        'one.properties': '\uFEFF# comment\r\na = con\\\r\n   tinued \\u4e2d\r\nb=one\r\nc=first\r\nf=file\r\ng=file',
        'two.properties': 'b: two',
        'gbk.properties': Buffer.from('c=second\nd=\xd6\xd0', 'latin1'),
      },
      { argv: ['-Df=argument'] },
    );
    expect(app.get<Box>('box').value).toBe('continued 中|two|first|中|inline|argument|ordered');
    expect(app.get('more')).toEqual({ g: 'ordered' });
  });
});

test('what has no meaning here is accepted with a warning', async () => {
  const app = await start(`<tx:annotation-driven/><tx:advice/><bean ${BOX} autowire="byType" p:a="#{1 + 1}"/>`);
  expect(app.logs).toEqual(
    matching(/schema\/tx have no effect/, /autowire="byType" has no effect/, /expression is not evaluated/),
  );
});
