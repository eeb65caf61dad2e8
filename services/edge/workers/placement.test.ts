import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_WORKERS, Placement } from './placement.ts';

test('a peer stays with its worker until removed, and no worker has more than its share', () => {
  const steps = fc.array(fc.tuple(fc.boolean(), fc.nat(20).map(String)), { maxLength: 100, size: 'max' });
  return fc.assert(
    fc.property(fc.integer({ min: 1, max: 4 }), steps, (share, changes) => {
      const [placement, model] = [new Placement(share), new Map()];
      for (const [leaves, address] of changes) {
        if (leaves) {
          placement.remove(address);
          model.delete(address);
          continue;
        }
        const worker = placement.place(address);
        expect(worker).toBe(model.get(address) ?? worker);
        model.set(address, worker);
        expect([...model.values()].filter((each) => each === worker).length).toBeLessThanOrEqual(share);
      }
    }),
  );
});

test('past the last worker, the excess is spread evenly', () => {
  const placement = new Placement(1);
  const workers = Array.from({ length: 3 * MAX_WORKERS }, (_, n) => placement.place(String(n)));
  expect(new Set(workers.map((worker) => placement.peersOf(worker).size))).toEqual(new Set([3]));
});
