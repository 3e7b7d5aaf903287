import fc from 'fast-check';
import { Slots } from '../src/calls/slots';

test('a slot holds one value at a time, and the one that has been free longest is used first', () => {
  fc.assert(
    fc.property(fc.array(fc.option(fc.nat(), { freq: 2 }), { size: 'medium' }), (steps) => {
      const slots = new Slots<number>();
      const held = new Map<number, number>();
      const free: number[] = [];
      steps.forEach((step, value) => {
        if (step === null || held.size === 0) {
          const expected = free.shift() ?? held.size;
          expect(slots.add(value)).toBe(expected);
          held.set(expected, value);
        } else {
          const slot = [...held.keys()][step % held.size];
          expect(slots.get(slot)).toBe(held.get(slot));
          slots.remove(slot);
          held.delete(slot);
          free.push(slot);
        }
      });
      expect(new Set(slots.all())).toEqual(new Set(held.values()));
    }),
  );
});
