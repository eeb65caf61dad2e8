import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { prefixOf } from '../net/address.ts';
import { toHex, viewOf } from '../net/bytes.ts';
import { FAMILIES, IPV4_UNICAST } from '../net/family.ts';
import { seededRandom } from '../net/random.ts';
import { KeyTable, NONE } from './key-table.ts';
import { sliceOf } from './slice.ts';

test.each(FAMILIES)('$name keys agree with a map through growth and churn', (family) => {
  const property = fc.property(fc.integer(), (seed) => {
    const random = seededRandom(seed);
    const below = (limit) => Math.floor(random() * limit);
    const keys = Array.from({ length: 900 }, () => {
      const address = Uint8Array.from({ length: family.addressBytes }, () => below(256));
      return family.encodeKey(prefixOf(address, below(8 * family.addressBytes + 1)));
    });
    const [table, model] = [new KeyTable(family), new Map()];
    for (let step = 0; step < 4000; step++) {
      const key = keys[step < 1800 ? step % keys.length : below(keys.length)];
      const held = model.get(toHex(key));
      if (table.find(viewOf(key), 0) !== (held ?? NONE)) return false;
      if (held && random() < 0.6) {
        table.release(held);
        model.delete(toHex(key));
      } else if (!held) {
        const id = table.intern(viewOf(key), 0);
        table.hold(id);
        model.set(toHex(key), id);
      }
    }
    return table.size === model.size && [...model].every(([key, id]) => toHex(table.bytes(id)) === key);
  });
  return fc.assert(property, { numRuns: 15 });
});

test('bits past the length do not make another prefix', () => {
  const table = new KeyTable(IPV4_UNICAST);
  const id = table.intern(viewOf(Uint8Array.of(20, 10, 1, 0x1f)), 0);
  table.hold(id);
  expect(table.find(viewOf(Uint8Array.of(20, 10, 1, 0x10)), 0)).toBe(id);
  expect([...table.bytes(id)]).toEqual([20, 10, 1, 0x10]);
});

test('a /16 stays in one slice, shorter prefixes go to the first, and slices are even', () => {
  const slice = (...key) => sliceOf(IPV4_UNICAST, viewOf(Uint8Array.from(key)), 0, 7);
  expect(slice(24, 44, 3, 200)).toBe(slice(16, 44, 3));
  expect([slice(15, 44, 2), slice(0)]).toEqual([0, 0]);
  const sizes = Array(7).fill(0);
  for (let block = 0; block < 65_536; block++) sizes[slice(16, block >> 8, block)]++;
  expect(Math.max(...sizes) / Math.min(...sizes)).toBeLessThan(1.01);
});
