import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { bytesOf, toHex, viewOf } from '../net/bytes.ts';
import { seededRandom } from '../net/random.ts';
import { AttributePool, startOf } from './attribute-pool.ts';

test('equal bytes get one name, which lasts as long as it is held', () => {
  const property = fc.property(fc.integer(), (seed) => {
    const random = seededRandom(seed);
    const below = (limit) => Math.floor(random() * limit);
    const sets = Array.from({ length: 700 }, (_, n) =>
      Uint8Array.from({ length: below(n % 9 ? 70 : 900) }, () => below(2)),
    );
    const [pool, holds] = [new AttributePool(), []];
    for (let step = 0; step < 3000; step++) {
      if (holds.length > 0 && random() < 0.4) pool.release(holds.splice(below(holds.length), 1)[0].id);
      else {
        const set = sets[below(sets.length)];
        holds.push({ hex: toHex(set), id: pool.intern(viewOf(set), 0, set.length) });
      }
    }
    expect(holds.map(({ id }) => toHex(bytesOf(pool.view, startOf(id), pool.endOf(id))))).toEqual(
      holds.map(({ hex }) => hex),
    );
    expect(pool.size).toBe(new Set(holds.map(({ hex }) => hex)).size);
  });
  return fc.assert(property, { numRuns: 15 });
});

test('ever-new sets reuse the space of freed ones', () => {
  const pool = new AttributePool();
  const set = viewOf(new Uint8Array(300));
  const names = new Set();
  for (let n = 0; n < 20_000; n++) {
    set.setUint32(0, n);
    const id = pool.intern(set, 0, 290 + (n % 10));
    names.add(id);
    pool.release(id);
  }
  expect(names.size).toBe(1);
});
