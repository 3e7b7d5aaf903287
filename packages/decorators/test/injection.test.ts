import {
  Component,
  contract,
  EnableRpc,
  EnableRpcConfig,
  method,
  Reference,
  RpcComponentScan,
  Service,
  bootstrap,
} from 'beanwire';
import { EventEmitter } from 'node:events';
import { inspect, types } from 'node:util';
import { inject, injectable } from 'tsyringe';
import { z } from 'zod';
import { startApp, tempFolder } from '../../../test-support/apps';
import { eventually, failureOf, sleep } from '../../../test-support/waiting';
import { injectionPlanOf } from '../src/injection-plan';

abstract class Greeter extends contract('test.Greeter', { greet: method([z.string()], z.string()) }) {}

@Service(Greeter)
class GreeterImpl implements Greeter {
  async greet(name: string) {
    return `Hello, ${name}`;
  }
}

const startWith = (...components: any[]) => startApp({ components: [GreeterImpl, ...components] });

describe('@Reference', () => {
  class Base {
    @Reference(Greeter) inherited!: Greeter;
    @Reference(Greeter) redefined!: Greeter;
    viaInheritedSetter!: Greeter;
    @Reference(Greeter) set base(value: Greeter) {
      this.viaInheritedSetter = value;
    }
  }

  @Component()
  class Client extends Base {
    @Reference(Greeter) field!: Greeter;
    @Reference() byType!: Greeter;
    @Reference(Greeter, { timeout: 5, retries: 1 }) override redefined: Greeter = undefined!;
    @Reference({ retries: 1, timeout: 5 }) reordered!: Greeter;
    viaMethod!: Greeter;
    @Reference() use(value: Greeter) {
      this.viaMethod = value;
    }
  }

  test('fills fields, setters and methods, inherited ones too, and equal references share a proxy', async () => {
    const app = await startWith(Client);
    const client = app.get(Client);
    expect(await client.field.greet('Ada')).toBe('Hello, Ada');
    for (const other of [client.byType, client.inherited, client.viaInheritedSetter, client.viaMethod])
      expect(other).toBe(client.field);
    expect(client.redefined).not.toBe(client.field);
    expect(client.reordered).toBe(client.redefined);
    expect(app.references).toHaveLength(2);
  });

  test("a class is examined once, and a subclass leaves its parent's metadata alone", () => {
    expect(injectionPlanOf(Client)).toBe(injectionPlanOf(Client));
    expect(injectionPlanOf(Base).references.map(({ options }) => options)).toEqual([{}, {}, {}]);
  });

  test('on a static member, or a method with no parameter, it warns and is skipped', async () => {
    class Odd {
      @Reference(Greeter) static shared?: Greeter;
      called = false;
      @Reference(Greeter) refresh() {
        this.called = true;
      }
    }
    const app = await startWith(Odd);
    expect([Odd.shared, app.get(Odd).called, app.references]).toEqual([undefined, false, []]);
    expect(app.logs.filter((line) => line.startsWith('warn')).sort()).toEqual([
      expect.stringMatching(/injection.test.ts.*@Reference on Odd.refresh: skipped, since the method has no parameter/),
      expect.stringMatching(/@Reference on Odd.shared: skipped, since it is static/),
    ]);
  });

  test('with no contract and no emitted type, the start names the field and the remedy', async () => {
    class Vague {
      @Reference() thing!: unknown;
    }
    expect((await failureOf(startWith(Vague))).message).toMatch(
      /@Reference on Vague.thing: it names no contract. Write @Reference\(YourContract\)/,
    );
  });

  test('a proxy is an ordinary object', async () => {
    const proxy = (await startWith(Client)).get(Client).field;
    expect([types.isProxy(proxy), proxy instanceof Greeter, Object.keys(proxy), 'then' in proxy]).toEqual([
      false,
      true,
      ['greet'],
      false,
    ]);
    expect([await proxy, JSON.stringify(proxy), `${proxy}`]).toEqual([proxy, '{}', '[object Object]']);
    expect(inspect(proxy)).toBe('Greeter { greet: [Function: greet] }');
    expect(await Promise.all(['a'].map(proxy.greet))).toEqual(['Hello, a']);
    jest.spyOn(proxy, 'greet').mockResolvedValue('spied');
    expect(await proxy.greet('Ada')).toBe('spied');
  });
});

describe('beans', () => {
  @Component()
  class Repository extends EventEmitter {}

  test('constructors are injected from emitted types, from @inject, or from the inject option', async () => {
    @Component()
    class ByType {
      constructor(
        readonly repository: Repository,
        readonly greeter: Greeter,
        readonly limit = 5,
      ) {}
    }
    @Component()
    class ByToken {
      constructor(
        @inject('repository') readonly repository: unknown,
        @inject('absent', { isOptional: true }) readonly absent: unknown,
      ) {}
    }
    @Component({ id: 'named', inject: () => [Repository] })
    class ByOption {
      constructor(readonly repository: unknown) {}
    }
    @Component()
    class Heir extends ByOption {}
    const app = await startWith(ByType, ByToken, ByOption, Heir);
    for (const bean of [app.get(ByType), app.get(ByToken), app.get<ByOption>('named'), app.get(Heir)])
      expect(bean.repository).toBe(app.get(Repository));
    expect(app.get(ByType)).toMatchObject({ greeter: app.get(GreeterImpl), limit: 5 });
    expect(app.container.resolve(Repository)).toBe(app.get(Repository));
  });

  test('a plain @injectable is injected, gets its references, and is not exported', async () => {
    @injectable()
    class Helper {
      @Reference(Greeter) greeter!: Greeter;
      constructor(readonly repository: Repository) {}
    }
    @Component()
    class User {
      constructor(readonly helper: Helper) {}
    }
    const app = await startWith(User);
    expect(await app.get(User).helper.greeter.greet('Ada')).toBe('Hello, Ada');
    expect(app.get(User).helper.repository).toBe(app.get(Repository));
    expect(app.services.map((service) => service.interface)).toEqual(['test.Greeter']);
  });

  describe('a scanned class that no bean needs', () => {
    const scanned = (...classes: object[]) => {
      Object.assign(globalThis, { scannedClasses: classes });
      return { scan: tempFolder({ 'classes.js': 'module.exports = { ...globalThis.scannedClasses };' }) };
    };
    const services = [{ contract: Greeter, ref: { greet: () => 'Hello' } }];

    test('gets its references if it is @injectable, and so do the classes that it needs', async () => {
      @injectable()
      class Bare {
        @Reference(Greeter) greeter!: Greeter;
      }
      class Needed {
        @Reference(Greeter) greeter!: Greeter;
      }
      @injectable()
      class Needy {
        constructor(readonly needed: Needed) {}
      }
      const app = await startApp({ ...scanned(Bare, Needy), services });
      expect([await app.get(Bare).greeter.greet(''), await app.get(Needy).needed.greeter.greet('')]).toEqual([
        'Hello',
        'Hello',
      ]);
    });

    test('is never constructed, and fails the start only if it is known to be @injectable', async () => {
      const made = jest.fn();
      const foreign = (_type: object) => {};
      class Plain {
        @Reference(Greeter) greeter!: Greeter;
        made = made();
      }
      @foreign
      class Foreign {
        @Reference(Greeter, { group: 'foreign' }) greeter!: Greeter;
        constructor(_date: Date) {
          made();
        }
      }
      const { references } = await startApp(scanned(Plain, Foreign));
      expect(references.map(({ group }) => group)).not.toContain('foreign');
      injectable()(Foreign);
      expect(await failureOf(startApp(scanned(Foreign)))).toMatchObject({ code: 'NO_PROVIDER' });
      expect(made).not.toHaveBeenCalled();
    });
  });

  test('two applications in one process share no bean', async () => {
    const [one, two] = [await startWith(Repository), await startWith(Repository)];
    expect(one.get(Repository)).not.toBe(two.get(Repository));
  });

  test('a constructor cycle fails and prints the cycle', async () => {
    @Component({ inject: () => [Hen] })
    class Egg {}
    @Component({ inject: [Egg] })
    class Hen {}
    expect((await failureOf(startWith(Egg))).message).toContain('Egg -> Hen -> Egg');
  });

  test('a parameter of unknown type, an unknown id and an ambiguous class each say what to do', async () => {
    @Component()
    class Needy {
      constructor(readonly settings: { size: number }) {}
    }
    expect((await failureOf(startWith(Needy))).message).toMatch(/@Component on Needy: .*parameter 1.*inject: \[/);
    class Shape {}
    const app = await startWith(Repository, class Circle extends Shape {}, class Square extends Shape {});
    expect(() => app.get('repositry')).toThrow('Did you mean "repository"?');
    expect(() => app.get(Shape)).toThrow(/Shape fits 2 beans: "circle".*"square"/);
  });

  test('init hooks are awaited in the order of need, before any export; destroy hooks run in reverse', async () => {
    const events: string[] = [];
    class Hooked {
      async onInit() {
        await sleep(5);
        events.push(`init ${this.constructor.name}`);
      }
      async onDestroy() {
        await sleep(5);
        events.push(`destroy ${this.constructor.name}`);
      }
    }
    @Component()
    class Database extends Hooked {}
    @Service(Greeter, { inject: [Database], listener: 'note' })
    class Impl extends Hooked {
      greet = async () => `after ${events.at(-1)}`;
    }
    @Component()
    class Caller {
      @Reference(Greeter) greeter!: Greeter;
      async onInit() {
        events.push(await this.greeter.greet(''));
      }
    }
    const note = { exported: () => events.push('exported'), unexported: () => events.push('unexported') };
    await (await startApp({ components: [Caller, Impl], extensions: { listeners: { note } } })).close();
    expect(events).toEqual([
      'init Database',
      'init Impl',
      'after init Impl',
      'exported',
      'unexported',
      'destroy Impl',
      'destroy Database',
    ]);
  });

  test('a lazy bean is made at first use, and a prototype each time', async () => {
    let made = 0;
    @Component({ lazy: true })
    class Lazy {
      number = ++made;
      ready = false;
      async onInit() {
        await sleep(5);
        this.ready = true;
      }
    }
    @Component({ scope: 'prototype' })
    class Fresh {}
    const app = await startWith(Lazy, Fresh);
    expect(made).toBe(0);
    expect(await app.load(Lazy)).toMatchObject({ number: 1, ready: true });
    expect(app.get(Fresh)).not.toBe(app.get(Fresh));
  });
});

describe('lazy beans', () => {
  function declare(failures: number) {
    const events: string[] = [];
    @Component({ lazy: true })
    class Database {
      async onInit() {
        await sleep(10);
        if (failures-- > 0) throw new Error('not yet');
        events.push('database');
      }
    }
    @Component({ lazy: true, inject: [Database] })
    class Repository {
      onInit() {
        events.push('repository');
      }
    }
    return { events, Database, Repository };
  }

  test('keep the order of need when they are loaded at once', async () => {
    const { events, Database, Repository } = declare(0);
    const app = await startWith(Repository);
    await Promise.all([app.load(Database), app.load(Repository), app.load(Repository)]);
    expect(events).toEqual(['database', 'repository']);
  });

  test('are initialised at their next use after a failure, also through the container', async () => {
    const { events, Repository } = declare(1);
    const app = await startWith(Repository);
    await expect(app.load(Repository)).rejects.toThrow('not yet');
    app.container.resolve(Repository);
    await eventually(() => expect(events).toEqual(['database', 'repository']));
  });

  test('may load another in their own hook', async () => {
    const { events, Database } = declare(0);
    @Component({ lazy: true })
    class Report {
      async onInit() {
        await sleep(1);
        await app.load(Database);
        events.push('report');
      }
    }
    const app = await startWith(Database, Report);
    await app.load(Report);
    expect(events).toEqual(['database', 'report']);
  });
});

describe('the bootstrap class', () => {
  test('is a bean, and @EnableRpc is the sum of the other two', async () => {
    @EnableRpc({ application: { name: 'one' }, components: [GreeterImpl] })
    class Whole {
      @Reference(Greeter) greeter!: Greeter;
    }
    @EnableRpcConfig({ application: { name: 'one' } })
    @RpcComponentScan({ components: [GreeterImpl] })
    class Parts {
      @Reference(Greeter) greeter!: Greeter;
    }
    for (const root of [Whole, Parts]) {
      const app = await startApp({}, root);
      expect(await app.get(root).greeter.greet('Ada')).toBe('Hello, Ada');
      expect(app.services[0].records[0].parameters.application).toBe('one');
    }
  });

  test('needs a decorator, and known options', async () => {
    expect((await failureOf(bootstrap(class Bare {}))).message).toContain('Bare has no @EnableRpc');
    @EnableRpc({ components: [], registy: {} } as any)
    class Typo {}
    expect((await failureOf(bootstrap(Typo))).message).toMatch(
      /@EnableRpc on Typo: "registy" is not an option. Did you mean "registry"/,
    );
  });
});
