import { Reference, Service, type Application } from 'beanwire';
import { validateXML } from 'xmllint-wasm';
import { freePort, startApp, tempRegistry } from '../../../test-support/apps';
import { eventually, failureOf } from '../../../test-support/waiting';
import { attributesOf, kebabCase, traitsOf } from '#config';
import { DUBBO_NAMESPACES, dubboXsd } from '../src';
import { TOP_LEVEL_KINDS } from '../src/dubbo/grammar';
import { Box, Greeter, GreeterImpl } from './fixtures/beans';
import { BEANS, beans, check, LOCAL, matching, SPRING, start } from './support';

const GREETER = 'interface="org.example.Greeter"';
const IMPL = `class="${BEANS}#GreeterImpl"`;

test('an XML application and its decorated twin have equal definitions, and each calls the other', async () => {
  const registry = tempRegistry();
  const startXml = (own: string, other: string) =>
    start(`
      <dubbo:application name="twin" owner="ada"/><dubbo:registry address="${registry.address}"/>
      <dubbo:protocol name="dubbo" port="-1"/><dubbo:provider weight="50"/><dubbo:consumer check="false"/>
      <bean id="twin" ${IMPL}/>
      <dubbo:service ${GREETER} ref="twin" group="${own}" version="1.0.0" retries="0">
        <dubbo:method name="wait" timeout="9000"/><dubbo:parameter key="zone" value="a"/>
      </dubbo:service>
      <dubbo:reference id="peer" ${GREETER} group="${other}" version="1.0.0" timeout="20000" sticky="true"/>`);
  const startDecorated = (own: string, other: string) => {
    @Service(Greeter, {
      group: own,
      version: '1.0.0',
      retries: 0,
      methods: { wait: { timeout: 9000 } },
      parameters: { zone: 'a' },
    })
    class Twin extends GreeterImpl {
      @Reference(Greeter, { id: 'peer', group: other, version: '1.0.0', timeout: 20000, sticky: true }) peer!: Greeter;
    }
    return startApp({
      components: [Twin],
      application: { name: 'twin', owner: 'ada' },
      registry,
      protocol: { name: 'dubbo', port: -1 },
      provider: { weight: 50 },
      consumer: { check: false },
    });
  };
  // Only XML generates ids.
  const definitionsOf = (app: Application) =>
    app
      .explain()
      .map(({ element, values }) => [
        element.replace(/^application .*/, 'application'),
        Object.fromEntries(values.flatMap(({ name, value }) => (name === 'id' ? [] : [[name, value]]))),
      ]);

  const twin = await startDecorated('xml', 'code');
  const expected = definitionsOf(twin);
  await twin.close();
  const xml = await startXml('xml', 'code');
  expect(definitionsOf(xml)).toEqual(expected);
  expect(expected.length).toBeGreaterThanOrEqual(8);

  const decorated = await startDecorated('code', 'xml');
  expect(await decorated.get<Greeter>('peer').sayHello('XML')).toBe('Hello, XML');
  expect(await eventually(() => xml.get<Greeter>('peer').sayHello('code'))).toBe('Hello, code');
});

test.each([
  ['reference method', 11],
  ['service method', 12],
  ['reference', 13],
  ['consumer', 14],
  ['service', 15],
  ['provider', 16],
])('with nothing stronger set, the timeout of the %s holds, and its source is named', async (level, timeout) => {
  const at = (value: number) => (value >= timeout ? `timeout="${value}"` : '');
  const registry = `<dubbo:registry address="${tempRegistry().address}"/>`;
  await start(`${registry}<dubbo:protocol port="-1"/><dubbo:provider ${at(16)}/>
    <dubbo:service ${GREETER} ${IMPL} ${at(15)}><dubbo:method name="wait" ${at(12)}/></dubbo:service>`);
  const app = await start(
    `${registry}<dubbo:consumer ${at(14)}/>
    <dubbo:reference ${GREETER} ${at(13)}><dubbo:method name="wait" ${at(11)}/></dubbo:reference>`,
    { components: [Greeter] },
  );
  const error = await failureOf(app.get(Greeter).wait(500));
  expect([error.code, error.message]).toEqual(['TIMEOUT', expect.stringContaining(`${timeout} ms`)]);
  const { values } = app.explain().find(({ element }) => /^reference .* method wait/.test(element))!;
  const { value, origin } = values.find(({ name }) => name === 'timeout')!;
  expect(value).toBe(timeout);
  expect(origin.description).toMatch(
    /service|provider/.test(level) ? /the provider at/ : `<dubbo:${level.split(' ').at(-1)}>`,
  );
});

test('a service may define its own bean, and a reference may be a value', async () => {
  const app = await start(`${LOCAL}
    <dubbo:service id="greeter" ${GREETER} ${IMPL}><property name="greeting" value="Hi"/></dubbo:service>
    <bean class="${BEANS}#Box"><property name="greeter"><dubbo:reference ${GREETER}/></property></bean>`);
  expect(await app.get(Box).greeter.sayHello('Ada')).toBe('Hi, Ada');
  expect(app.get('greeterImpl')).toBeInstanceOf(GreeterImpl);
});

test.each(DUBBO_NAMESPACES)('%s is read under any prefix, or none', async (namespace) => {
  const { references, diagnostics } = await check({
    'app.xml': `<s:beans xmlns:s="${SPRING}/beans" xmlns="${namespace}" xmlns:rpc="${namespace}">
      <reference interface="A"/><rpc:reference interface="B"/></s:beans>`,
  });
  expect([references.map((each) => each.interface), diagnostics]).toEqual([['A', 'B'], []]);
});

test('a provider or consumer applies to what it holds, and not to the rest', async () => {
  const { services, references } = await check(`
    <dubbo:provider timeout="1"><dubbo:service interface="A" ref="x"/></dubbo:provider>
    <dubbo:provider timeout="2"><dubbo:service interface="B" ref="x"/></dubbo:provider>
    <dubbo:service interface="C" ref="x"/><dubbo:provider timeout="3"/>
    <dubbo:consumer timeout="4"><dubbo:reference interface="A"/></dubbo:consumer><dubbo:reference interface="B"/>`);
  expect([...services, ...references].map(({ options }) => options.timeout)).toEqual([1, 2, 3, 4, 1000]);
});

test('registries and protocols are named by id: in lists, before their definition, or as N/A', async () => {
  const [one, two] = [tempRegistry().address, tempRegistry().address];
  const app = await start(`<bean id="impl" ${IMPL}/>
    <dubbo:service ${GREETER} ref="impl" group="both" registry="one, two" protocol="dubbo,dubbo2"/>
    <dubbo:service ${GREETER} ref="impl" group="none" registry="N/A" protocol="dubbo2"/>
    <dubbo:registry id="one" address="${one}"/><dubbo:registry id="two" address="${two}"/>
    <dubbo:protocol port="${await freePort()}"/><dubbo:protocol name="dubbo" port="-1"/>`);
  expect(app.services.map(({ records }) => new Set(records.map(({ port }) => port)).size)).toEqual([2, 1]);
  for (const address of [one, two]) {
    const consumer = await startApp({ registry: { address } });
    expect(await (await consumer.refer(Greeter, { group: 'both' })).sayHello('Ada')).toBe('Hello, Ada');
    expect(await failureOf(consumer.refer(Greeter, { group: 'none' }))).toHaveProperty(
      'message',
      expect.stringContaining('none/'),
    );
  }
});

test('generated ids count up, and leave written ids alone', async () => {
  const { services, references, explanation, errors } = await check(`
    <dubbo:application name="A"/><dubbo:protocol port="1"/><dubbo:protocol name="dubbo" port="2"/>
    <dubbo:service interface="A" ref="A3"/><dubbo:reference interface="A"/><dubbo:reference interface="A"/>
    <bean id="A3" class="Impl"/>`);
  expect([...services, ...references].map(({ options }) => options.id)).toEqual(['A2', 'A4', 'A5']);
  expect(explanation!.map(({ element }) => element)).toEqual(
    expect.arrayContaining(['application A', 'protocol dubbo', 'protocol dubbo2']),
  );
  expect(errors).toEqual([]);
});

test('children, parameters and the oddities of old files', async () => {
  const { services, explanation, errors, warnings } = await check(`
    <dubbo:provider version="2" timeout="7"/><dubbo:registry address="127.0.0.1:9090"/>
    <dubbo:service interface="A" ref="x" version="0.0.0" timeout="0" async="false" group="" loadBalance=" random " delay="-1" p:zone="a">
      <dubbo:parameter key="" value=""/><dubbo:parameter key="k" value="v"/>
      <dubbo:method name="m" retries="0"><dubbo:argument index="1" callback="TRUE"/></dubbo:method>
    </dubbo:service>
    <dubbo:tracing><dubbo:sampling probability="0.5"/>
      <dubbo:baggage><dubbo:remoteFields>a</dubbo:remoteFields><dubbo:remoteFields name="b"/></dubbo:baggage></dubbo:tracing>`);
  expect(errors).toEqual([]);
  expect(warnings).toEqual(matching(/has no protocol/, /no bean in these files/));
  expect(services[0]).toMatchObject({
    group: '',
    version: '2',
    options: {
      timeout: 7,
      loadbalance: 'random',
      delay: -1,
      parameters: { zone: 'a', k: 'v' },
      methods: { m: { retries: 0, arguments: [{ index: 1, callback: true }] } },
    },
  });
  expect(explanation!.find(({ element }) => element === 'tracing')!.values).toMatchObject([
    { name: 'sampling.probability', value: 0.5 },
    { name: 'baggage.remoteFields', value: ['a', 'b'] },
  ]);
});

describe("the editors' XSD", () => {
  const validate = (xml: string) => validateXML({ xml, schema: dubboXsd(DUBBO_NAMESPACES[0]) });
  const element = (name: string, rest: string) => `<${name} xmlns="${DUBBO_NAMESPACES[0]}" ${rest}`;

  test('takes every attribute of the model, as the reader does', async () => {
    const samples = { text: 'x', list: 'x', integer: '1', number: '1', boolean: 'true', choice: '' };
    const elements = TOP_LEVEL_KINDS.map((kind) => {
      const attributes = [...attributesOf(kind).values()].filter(({ name }) => !name.includes('.'));
      const written = attributes.map(({ name, schema }) => {
        const { type, choices } = traitsOf(schema);
        const sample = /memoryBudget$/i.test(name) ? '65536' : (choices?.[0] ?? samples[type]);
        return `${kebabCase(name)}="${name === 'id' ? kind : sample}"`;
      });
      return element(kebabCase(kind), `${written.join(' ')}/>`);
    });
    const nested = `<service class="A" timeout="\${t:1}"><s:property xmlns:s="${SPRING}/beans"/><method name="m"><argument index="0"/></method></service>`;
    const xml = [...elements, element('provider', `>${nested}<parameter key="k"/></provider>`)];
    expect((await validateXML({ xml, schema: dubboXsd(DUBBO_NAMESPACES[0]) })).errors).toEqual([]);
    expect((await check({ 'app.xml': beans(elements.join('\n')) })).errors).toEqual([]);
  });

  test('refuses what the model refuses', async () => {
    const { rawOutput } = await validate(element('service', 'timout="1" retries="many" scope="far"/>'));
    for (const name of ['timout', 'retries', 'scope']) expect(rawOutput).toContain(`attribute '${name}'`);
  });
});
