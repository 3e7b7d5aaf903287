import { z } from 'zod';
import { java } from '#serialization';
import { decode as read, encode as write } from './hessian-support';

const Order = java.object('a.Order', {
  status: java.enum('a.Status', ['PAID']),
  total: java.bigDecimal(),
  weight: java.double(),
  locale: java.locale(),
  currency: java.currency(),
  days: java.list(java.localDate(), 'java.util.LinkedList'),
  rates: java.map(java.uuid(), java.bigInteger(), 'java.util.TreeMap'),
  get next() {
    return Order.nullable();
  },
});
const order: any = {
  status: 'PAID',
  total: '12.50',
  weight: 2,
  locale: 'en_GB',
  currency: 'EUR',
  days: ['2024-02-29'],
  rates: new Map([['123e4567-e89b-12d3-a456-426614174000', 1n]]),
};
order.next = order;

test('what came with no schema goes back as it came', () => {
  const bytes = write(order, Order);
  const loose = read(bytes);
  expect([java.classOf(loose), java.classOf(loose.status), java.classOf(loose.days)]).toEqual([
    'a.Order',
    'a.Status',
    undefined,
  ]);
  expect(Reflect.ownKeys(loose)).toEqual(Object.keys(order));
  expect(write(loose)).toEqual(bytes);
  loose.total = '13.00';
  const changed = { ...order, total: '13.00' };
  changed.next = changed;
  expect(write(loose)).toEqual(write(changed, Order));
});

test('java.instance() names a class, and a class key does not', () => {
  const Card = java.object('a.Card', { digits: z.string() });
  expect(write(java.instance('a.Card', { digits: '42' }))).toEqual(write({ digits: '42' }, Card));
  const data = read(write({ class: 'a.Card' }));
  expect([data, java.classOf(data)]).toEqual([{ class: 'a.Card' }, undefined]);
  expect(() => java.instance('a.List<T>', {})).toThrow('cannot name a Java class');
});

test('a locale is as Java writes it, and no language tag, which Java would take for a language', () => {
  const passes = (text: string) => java.locale().safeParse(text).success;
  expect(['', 'en', '_GB', 'zh_CN_#Hans', 'en-US'].map(passes)).toEqual([true, true, true, true, false]);
});

test('a union takes the class that has the keys, also after zod has derived it', () => {
  const Pet = java.object('a.Pet', { name: z.string().nullish() });
  const Dog = java.object('a.Dog', Pet.extend({ breed: z.string().max(3).nullish() }));
  const Cat = java.object('a.Cat', Pet.extend({ lives: java.int().nullish() }));
  const AnyPet = java.union('a.Pet', [Dog, Cat, Pet]).refine(() => true);
  expect(AnyPet.parse({ lives: 9, colour: 'red' })).toEqual({ lives: 9 });
  expect(AnyPet.safeParse({ breed: 'too long' }).success).toBe(false);
  const sent = [{ lives: 9 }, { breed: 'too long' }, {}, java.instance('a.Cat', {})];
  expect(sent.map((pet) => java.classOf(read(write(pet, AnyPet))))).toEqual(['a.Cat', 'a.Dog', 'a.Pet', 'a.Cat']);
});
