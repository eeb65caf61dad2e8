import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { Heap } from './heap.ts';
import { Holdoff, Recent } from './recent.ts';

const limits = fc.integer({ min: 1, max: 5 });
const many = (item) => fc.array(item, { size: 'medium' });

test('a heap gives the least of what it holds', () => {
  return fc.assert(
    fc.property(fc.array(fc.option(fc.nat(20), { freq: 3 }), { size: 'medium' }), (steps) => {
      const [heap, model] = [new Heap((a, b) => a - b), []];
      for (const item of steps) {
        if (item === null) expect(heap.pop()).toBe(model.sort((a, b) => a - b).shift());
        else [heap, model].forEach((one) => one.push(item));
      }
    }),
  );
});

test('Recent holds the keys that were set last', () => {
  return fc.assert(
    fc.property(limits, many(fc.nat(8)), (limit, keys) => {
      const recent = new Recent(limit);
      for (const [n, key] of keys.entries()) recent.set(key, n);
      const latest = keys.map((key, n) => [key, n]).filter(([key, n]) => keys.lastIndexOf(key) === n);
      expect([...recent]).toEqual(latest.slice(-limit));
    }),
  );
});

test('Holdoff passes a key once in its time, however often it is refused', () => {
  return fc.assert(
    fc.property(many(fc.tuple(fc.nat(3), fc.nat(6))), (tries) => {
      const [holdoff, passed] = [new Holdoff(4, 10), []];
      let now = 0;
      for (const [key, ms] of tries) {
        now += ms;
        const due = !passed.some(([earlier, at]) => earlier === key && now < at + 10);
        expect(holdoff.pass(key, now)).toBe(due);
        if (due) passed.push([key, now]);
      }
    }),
  );
});
