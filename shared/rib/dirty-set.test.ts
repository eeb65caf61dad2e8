import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { DirtySet } from './dirty-set.ts';

const key = fc.oneof(fc.nat(70), fc.nat(100_000));

test('it agrees with a set, and a barrier passes only once its keys have gone', () => {
  const step = fc.tuple(fc.constantFrom('add', 'add', 'delete', 'take', 'barrier'), key);
  return fc.assert(
    fc.property(fc.array(step, { maxLength: 200, size: 'max' }), (steps) => {
      const [set, model, barriers] = [new DirtySet(), new Set(), []];
      const remove = (gone) =>
        [model, ...barriers.map(({ keys }) => keys)].forEach((keys) => keys.delete(gone));
      for (const [action, member] of steps) {
        if (action === 'add') {
          expect(set.add(member)).toBe(!model.has(member));
          model.add(member);
        } else if (action === 'delete') {
          expect(set.delete(member)).toBe(model.has(member));
          remove(member);
        } else if (action === 'barrier') barriers.push({ mark: set.barrier(), keys: new Set(model) });
        else if (model.size > 0) {
          const taken = set.take();
          expect(model.has(taken)).toBe(true);
          remove(taken);
        }
        expect(set.size).toBe(model.size);
        expect(
          barriers.every(({ mark, keys }) => (set.passed(mark) ? keys.size === 0 : model.size > 0)),
        ).toBe(true);
      }
    }),
  );
});

test('a key that keeps changing starves no other, and holds up no barrier', () => {
  const set = new DirtySet();
  for (const member of [1, 500, 90_000]) set.add(member);
  const barrier = set.barrier();
  const taken = [];
  while (!set.passed(barrier) && taken.length < 100) {
    taken.push(set.take());
    set.add(1);
    set.add(2);
  }
  expect(taken.slice(0, 4)).toEqual([1, 2, 500, 90_000]);
  expect(set.passed(barrier)).toBe(true);
});
