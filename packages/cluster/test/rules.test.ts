import { withOptions, type ReferenceOptions } from 'beanwire';
import fc from 'fast-check';
import { deferred, eventually, failureOf } from '../../../test-support/waiting';
import { parseCondition } from '../src/routing/condition';
import { parseConditionRule } from '../src/rules/condition-rule';
import { addressMatcher } from '../src/rules/patterns';
import { answerers, Rig, Store } from './rig';

const CONDITIONS = 'test.Store::.condition-router';
const OVERRIDES = 'test.Store::.configurators';
const TAGS = 'store.tag-router';

let rig: Rig;
beforeEach(() => void (rig = new Rig()));

const conditions = (list: string[], force = false) =>
  `configVersion: v3.0\nscope: service\nforce: ${force}\nkey: test.Store\nconditions:\n${list.map((each) => `  - '${each}'\n`).join('')}`;
const overrides = (configs: object[], head: object = {}) =>
  JSON.stringify({ configVersion: 'v2.7', key: 'test.Store', configs, ...head }, null, 1);

/** Who gets the calls of `read('7')`: `none` if no provider may. */
async function cluster(reference: ReferenceOptions = {}) {
  const a = await rig.provider('a', { parameters: { zone: 'west', rank: 1 } });
  const b = await rig.provider('b', { parameters: { zone: 'east', rank: 2 } });
  const c = await rig.provider('c', { parameters: { rank: 3 } });
  const consumer = await rig.consumer({ loadbalance: 'roundrobin', parameters: { zone: 'east' }, ...reference });
  const reached = (attachments = {}) =>
    answerers(() => withOptions(consumer.store, { attachments }).read('7'), 12).catch((error) =>
      error.code === 'NO_PROVIDER' ? 'none' : Promise.reject(error),
    );
  return { a, b, c, reached, ...consumer };
}

describe('condition rules', () => {
  test('each form of condition moves the calls', async () => {
    const { a, b, reached } = await cluster();
    const cases: [string[], string, boolean?][] = [
      [[`=> port = ${a.port},${b.port}`], 'ab'],
      [[`address = *:${b.port}`], 'b'],
      [[`=> provider.port != ${a.port} & host = 127.*`], 'bc'],
      [['=> zone != west'], 'b'],
      [['=> zone = $zone'], 'b'],
      [['=> rank = 2~3 & rank != 3'], 'b'],
      [['method = re* => zone = west'], 'a'],
      [['method = write => zone = west'], 'abc'],
      [['application = front & consumer.host = 127.0.0.1 => zone = west'], 'a'],
      [['application != front => zone = west'], 'abc'],
      [['arguments[0] = 1~10 => zone = west'], 'a'],
      [['arguments[0] = 8 => zone = west'], 'abc'],
      [['attachments[plan] = gold => zone = west'], 'a'],
      [['attachments[other] != gold => zone = west'], 'abc'],
      [['=> rank = 1,2', '=> rank = 2,3'], 'b'],
      [['=> zone = north'], 'abc'],
      [['=> zone = north'], 'none', true],
      [['=> constructor = *'], 'none', true],
      [['host = 127.0.0.1 =>'], 'none'],
    ];
    for (const [list, expected, force] of cases) {
      rig.setRule(CONDITIONS, conditions(list, force));
      expect([list, await reached({ plan: 'gold' })]).toEqual([list, expected]);
    }
    rig.setRule(CONDITIONS, `enabled: false\n${conditions(['=> zone = west'])}`);
    expect(await reached()).toBe('abc');
  });

  test('v3.1 shares calls among destinations by weight', async () => {
    const {
      store,
      reached,
      app: { logs },
    } = await cluster();
    const rule = (list: object[], force = false) =>
      rig.setRule(CONDITIONS, JSON.stringify({ configVersion: 'v3.1', force, conditions: list }));
    const to = (...matches: [string, number?][]) => ({ to: matches.map(([match, weight]) => ({ match, weight })) });
    const cases: [object[], string, boolean?][] = [
      [[to(['zone != west'])], 'b'],
      [[{ from: { match: 'method = write' }, ...to(['zone = west']) }], 'abc'],
      [[{ from: { match: 'arguments[0] = 7 & zone = east' }, ...to(['zone = $zone']) }], 'b'],
      [[{ from: { match: 'application = front' } }], 'none'],
      [[to(['zone = north', 1000], ['zone = west', 1])], 'a'],
      [[to(['rank = 1,2']), to(['rank = 2,3'])], 'b'],
      [[to(['zone = north'])], 'abc'],
      [[to(['zone = north'])], 'none', true],
    ];
    for (const [list, expected, force] of cases) {
      rule(list, force);
      expect([list, await reached()]).toEqual([list, expected]);
    }
    rule([to(['zone = west', 900], ['zone = east', 0])]);
    expect(logs.join()).toContain('a weight below 1 counts as 100');
    const answers = await Promise.all(
      Array.from({ length: 2000 }, () => withOptions(store, { timeout: 20_000 }).read('7')),
    );
    expect(new Set(answers)).toEqual(new Set('ab'));
    // The mean is 200, and the bounds are seven standard deviations from it.
    expect(Math.abs(answers.filter((name) => name === 'b').length - 200)).toBeLessThan(94);
  });

  test("the service's, the provider's and the consumer's rules all hold from the first call", async () => {
    rig.setRule(CONDITIONS, conditions(['=> rank != 1']));
    rig.setRule('store.condition-router', conditions(['=> rank != 2']));
    const { a, b, c, store, reached } = await cluster();
    expect(await reached()).toBe('c');
    rig.setRule('front.condition-router', conditions(['=> rank != 3'], true));
    const { message } = await failureOf(store.read('x'));
    expect(message).toContain(`${a.address}, but the rule ${CONDITIONS} leaves it out`);
    expect(message).toContain(`${b.address}, but the rule store.condition-router leaves it out`);
    expect(message).toContain(`${c.address}, but the rule front.condition-router leaves it out`);
  });

  test('a bad rule is logged once, and the last good one stays until the rule is removed', async () => {
    const { app, reached, warnings } = await cluster();
    await app.refer(Store, { timeout: 1234 });
    rig.setRule(CONDITIONS, conditions(['=> zone = west']));
    const aliases = Array.from({ length: 9 }, (_, at) => `a${at + 1}: &a${at + 1} [${`*a${at},`.repeat(9)}]`).join(
      '\n',
    );
    const bad = [
      ['conditions: [', /not YAML.*line 1/],
      ['just words', /top level/],
      ['force: maybe\nconditions: []', /force is wrong/],
      [conditions(['=> rank = 1', '=> = west']), /conditions\[1\].*"=> = west" cannot be read/],
      ['configVersion: v3.2\nconditions: []', /v2\.7, v3\.0 and v3\.1/],
      ['configVersion: v3.1\nconditions:\n  - from: {match: a}', /conditions\[0\]\.from\.match.*cannot be read/],
      ['configVersion: v3.1\nconditions:\n  - to: [{weight: half}]', /weight is a whole number/],
      ['configVersion: v3.1\nconditions:\n  - "=> zone = east"', /conditions\[0\] is wrong/],
      [`a0: &a0 x\n${aliases}`, /alias/],
      ['['.repeat(20_000), /is bad/],
      ['#'.repeat(2 ** 20 + 1), /over the limit/],
      [Buffer.from('conditions: []', 'utf16le').toString(), /UTF-8/],
      [Buffer.from(conditions(['=> zone = Zürich']), 'latin1').toString(), /UTF-8/],
    ] as const;
    for (const [text] of bad) rig.setRule(CONDITIONS, text);
    expect(warnings()).toEqual(bad.map(([, problem]) => expect.stringMatching(problem)));
    expect(warnings()[0]).toMatch(/^error: The rule test.Store::.condition-router is bad.*last good one stays/);
    expect(await reached()).toBe('a');
    rig.setRule(CONDITIONS, undefined);
    expect(await reached()).toBe('abc');
  });

  test.each([
    ['a byte-order mark and CRLF', (text: string) => `\ufeff${text.replaceAll('\n', ' \r\n')}`],
    ['CR line ends', (text: string) => text.replaceAll('\n', '\r')],
    ['document markers', (text: string) => `---\n${text}...\n`],
    ["Dubbo Admin's class tag", (text: string) => `!!org.apache.dubbo.admin.model.store.RoutingRule\n${text}`],
    ['empty fields', (text: string) => `${text}enabled:\npriority: null\n`],
  ])('a rule may have %s', (_title, change) => {
    expect(parseConditionRule(change(conditions(['=> a = b'])))({ parameters: {} } as any)).toHaveLength(1);
  });

  test('a condition reads back as it was written, whatever its spacing', () => {
    const word = fc.stringMatching(/^[a-z0-9*$~:]{1,6}$/);
    const clause = fc.record({ key: word, wanted: fc.array(word, { minLength: 1 }), refused: fc.array(word) });
    const side = fc.uniqueArray(clause, { selector: ({ key }) => key, minLength: 1, maxLength: 4 });
    fc.assert(
      fc.property(side, side, fc.constantFrom('', ' ', '\t '), (when, then, gap) => {
        const write = (clauses: typeof when) =>
          clauses
            .flatMap(({ key, wanted, refused }) => [
              `${key}${gap}=${gap}${wanted.join(`${gap},`)}`,
              ...refused.map((value) => `${key}!=${gap}${value}`),
            ])
            .join(`${gap}&${gap}`);
        expect(parseCondition(`${write(when)}${gap}=>${gap}${write(then)}`)).toEqual({ when, then });
      }),
    );
  });

  test('any other text is a condition, or an error that quotes it', () => {
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom(...'ab=!>&, ') }), (text) => {
        try {
          const { when, then = [] } = parseCondition(text);
          for (const { wanted, refused } of [...when, ...then])
            expect(wanted.length + refused.length).toBeGreaterThan(0);
        } catch (error: any) {
          expect(error.message).toContain(`the condition "${text}" cannot be read`);
        }
      }),
    );
  });
});

describe('tags', () => {
  const gray = { 'dubbo.tag': 'gray' };

  test("a provider's own tag keeps it for calls with that tag, which fall back unless forced", async () => {
    await rig.provider('a');
    const b = await rig.provider('b', { tag: 'gray' });
    const reach = async (reference: ReferenceOptions, attachments = {}) => {
      const { store } = await rig.consumer(reference);
      return answerers(() => withOptions(store, { attachments }).read('x'), 30).catch(({ message }) => message);
    };
    expect(await reach({})).toBe('a');
    expect(await reach({ tag: 'gray' })).toBe('b');
    expect(await reach({ tag: 'blue' }, gray)).toBe('b');
    expect(await reach({ tag: 'blue' })).toBe('a');
    expect(await reach({ tag: 'blue', parameters: { 'dubbo.force.tag': true } })).toContain(
      'routing by dubbo.tag leaves it out',
    );
    await b.app.close();
    expect(await reach({}, gray)).toBe('a');
    expect(await reach({}, { ...gray, 'dubbo.force.tag': 'true' })).toContain('NO_PROVIDER');
  });

  test('a rule tags providers by address, or by their parameters', async () => {
    const { a, reached } = await cluster();
    rig.setRule(TAGS, `key: store\ntags:\n  - name: gray\n    addresses: ["127.0.0.*:${a.port}"]`);
    expect([await reached(), await reached(gray), await reached({ 'dubbo.tag': 'gray|new' })]).toEqual([
      'bc',
      'a',
      'a',
    ]);
    const match = '    match:\n      - key: zone\n        value:\n          regex: e.st|we.t';
    rig.setRule(TAGS, `configVersion: v3.0\nkey: store\ntags:\n  - name: gray\n${match}`);
    expect([await reached(), await reached(gray)]).toEqual(['c', 'ab']);
  });

  test('a tag whose providers are all gone falls back, unless the rule has force', async () => {
    const { reached } = await cluster();
    const rule = 'tags:\n  - name: gray\n    addresses: [127.0.0.1:1]';
    rig.setRule(TAGS, rule);
    expect(await reached(gray)).toBe('abc');
    rig.setRule(TAGS, `force: true\n${rule}`);
    expect([await reached(gray), await reached({ 'dubbo.tag': 'blue' })]).toEqual(['none', 'abc']);
  });

  test.each([
    ['10.1.2.3', true],
    ['10.1.2.3:20880', true],
    ['10.1.2.3:20881', false],
    ['0.0.0.0:20880', true],
    ['10.1.*.1-5', true],
    ['10.1.*.4-50', false],
    ['10.0.0.0/8', true],
    ['10.0.0.0/16', false],
    ['[::1]:20880', false],
  ])('the address pattern %s matches 10.1.2.3:20880: %s', (pattern, expected) => {
    expect(addressMatcher(pattern)('10.1.2.3', 20880)).toBe(expected);
  });
});

describe('override rules', () => {
  test('an item holds only for the consumers and providers that it names', async () => {
    const { a, b, reached } = await cluster();
    const off = { side: 'consumer', providerAddresses: [a.address], parameters: { disabled: true } };
    const v3 = { configVersion: 'v3.0' };
    const matching = (match: object) => [{ ...off, providerAddresses: [], match }];
    const cases: [object[], object, string][] = [
      [[off], {}, 'bc'],
      [[{ ...off, parameters: { weight: 0 } }], {}, 'bc'],
      [[{ ...off, parameters: { 'write.weight': 0 } }], {}, 'abc'],
      [[off], { enabled: false }, 'abc'],
      [[off], { key: 'other/test.Store' }, 'abc'],
      [[{ ...off, type: 'disabled', enabled: false }], {}, 'abc'],
      [[{ ...off, addresses: ['127.0.0.1'], applications: ['front'] }], {}, 'bc'],
      [[{ ...off, addresses: ['10.0.0.1'] }], {}, 'abc'],
      [[{ ...off, addresses: [null] }], {}, 'abc'],
      [[{ ...off, applications: ['other'] }], {}, 'abc'],
      [
        [
          { ...off, addresses: ['127.0.0.1'] },
          { ...off, parameters: { disabled: false } },
        ],
        {},
        'bc',
      ],
      [[{ side: 'consumer', parameters: { '~rank': 3, disabled: true } }], {}, 'ab'],
      [matching({ providerAddress: { wildcard: `*:${b.port}` }, address: { cird: '127.0.0.0/8' } }), v3, 'ac'],
      [
        matching({ param: [{ key: 'rank', value: { exact: 3 } }], service: { oneof: [{ prefix: 'test.' }] } }),
        v3,
        'ab',
      ],
      [matching({ app: { oneof: [{ exact: 'other' }] } }), v3, 'abc'],
    ];
    for (const [configs, head, expected] of cases) {
      rig.setRule(OVERRIDES, overrides(configs, head));
      expect([configs, head, await reached()]).toEqual([configs, head, expected]);
    }
  });

  test("they beat the reference's own options, and the service's rule beats the application's", async () => {
    const a = await rig.provider('a');
    const timeouts: unknown[] = [];
    a.behave = (_key, { timeout }) => timeouts.push(timeout);
    const { app, store, warnings } = await rig.consumer();
    const setting = (parameters: object, head?: object) => overrides([{ side: 'consumer', parameters }], head);
    const steps: [string, string | undefined][] = [
      ['front.configurators', setting({ timeout: 21_000 }, { scope: 'application', key: 'front' })],
      [OVERRIDES, setting({ timeout: 22_000, 'write.timeout': 23_000 })],
      [OVERRIDES, setting({ timeout: 'soon' })],
      [OVERRIDES, undefined],
    ];
    for (const [key, text] of steps) {
      rig.setRule(key, text);
      await store.read('x');
      await store.write('x');
    }
    expect(timeouts).toEqual([21_000, 21_000, 22_000, 23_000, 22_000, 23_000, 21_000, 21_000]);
    expect(warnings()).toEqual([
      expect.stringMatching(/configs\[0\]\.parameters\.timeout is wrong: it must be a whole/),
    ]);
    const explained = app.explain().find(({ element }) => element === `reference test.Store at ${a.address}`)!;
    expect(explained.values.find(({ name }) => name === 'timeout')).toMatchObject({
      value: 21_000,
      origin: { source: 'config-center' },
    });
  });

  test('a rule can mock a service, also one that has no provider', async () => {
    const { store } = await rig.consumer({ check: false });
    rig.setRule(OVERRIDES, overrides([{ side: 'consumer', parameters: { mock: 'force:return spare' } }]));
    expect(await store.read('x')).toBe('spare');
  });

  test('the parts of a rule that can have no effect are warned of', async () => {
    const { warnings } = await rig.consumer({ check: false });
    rig.setRule(OVERRIDES, overrides([{ parameters: { timeout: 1 } }], { key: 'test.Stor' }));
    expect(warnings()).toEqual([
      expect.stringContaining('its key is "test.Stor"'),
      expect.stringContaining('"side: consumer"'),
    ]);
  });

  test('a provider lists itself anew under a rule for its side, and is never missing meanwhile', async () => {
    const { a, reached } = await cluster();
    const sizes: number[] = [];
    await (await rig.registry(undefined!, undefined!)).subscribe(a.record, ({ length }) => void sizes.push(length));
    const item = { side: 'provider', addresses: [a.address], parameters: { weight: 0 } };
    rig.setRule('store.configurators', overrides([item], { scope: 'application', key: 'store' }));
    await eventually(async () => (await reached()) === 'bc');
    rig.setRule('store.configurators', undefined);
    await eventually(async () => (await reached()) === 'abc');
    expect(sizes).toEqual([3, 4, 3, 4, 3]);
  });

  test("a rule changes a running provider's executes", async () => {
    const a = await rig.provider('a');
    const gate = deferred();
    a.behave = (key) => key === 'hold' && gate.promise;
    const { store } = await rig.consumer();
    rig.setRule(OVERRIDES, overrides([{ side: 'provider', parameters: { executes: 1 } }]));
    const held = store.write('hold');
    await eventually(() => a.calls.length === 1);
    expect((await failureOf(store.write('x'))).code).toBe('OVERLOADED');
    expect(a.app.explain().flatMap(({ values }) => values)).toContainEqual(
      expect.objectContaining({ name: 'executes', value: 1 }),
    );
    rig.setRule(OVERRIDES, undefined);
    expect(await store.write('x')).toBe('a');
    gate.resolve();
    await held;
  });
});

test('closing ends every watch', async () => {
  const { a, b, c, app } = await cluster();
  expect(rig.watchers.size).toBeGreaterThan(0);
  for (const each of [app, a.app, b.app, c.app]) await each.close();
  expect(rig.watchers.size).toBe(0);
});
