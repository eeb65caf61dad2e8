import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { hasHostBits, parsePrefix } from '../../shared/net/address.ts';
import { generateTable } from './generate.ts';

const namesOf = (table) => Array.from({ length: table.size }, (_, prefix) => table.format(prefix));
const internet = { shape: 'internet', anycast: 0, feeders: 2, paths: 1, seed: 1 };

test('a table has as many clean, distinct prefixes as asked, in groups of one family', () => {
  const specification = fc.record({
    shape: fc.constantFrom('internet', 'fleet'),
    prefixes: fc.integer({ min: 1, max: 400 }),
    anycast: fc.nat(5),
    feeders: fc.integer({ min: 1, max: 30 }),
    families: fc.subarray(['ipv4-unicast', 'ipv6-unicast'], { minLength: 1 }),
    paths: fc.integer({ min: 1, max: 6 }),
    seed: fc.nat(),
  });
  return fc.assert(
    fc.property(specification, (asked) => {
      const table = generateTable(asked);
      const names = namesOf(table);
      expect(new Set(names).size).toBe(asked.prefixes + asked.anycast);
      expect(names.filter((name) => hasHostBits(parsePrefix(name)))).toEqual([]);
      expect(table.firstOf(table.groups)).toBe(table.size);
      const mixed = names.filter(
        (_, n) => table.familyOf(n) !== table.familyOf(table.firstOf(table.groupOf(n))),
      );
      expect(mixed).toEqual([]);
      expect(namesOf(generateTable(asked))).toEqual(names);
    }),
    { numRuns: 40 },
  );
});

test('another seed gives another table', () => {
  const asked = { ...internet, prefixes: 50, families: ['ipv4-unicast'] };
  expect(namesOf(generateTable({ ...asked, seed: 2 }))).not.toEqual(namesOf(generateTable(asked)));
});

test.for([
  ['ipv4-unicast', '/24', 0.61],
  ['ipv6-unicast', '/48', 0.48],
])('%s is mostly %s, with several prefixes to a group', ([family, length, share]) => {
  const table = generateTable({ ...internet, prefixes: 30_000, families: [family] });
  expect(namesOf(table).filter((name) => name.endsWith(length)).length / table.size).toBeCloseTo(share, 1);
  expect(table.size / table.groups).toBeGreaterThan(4);
  expect(table.size / table.groups).toBeLessThan(9);
});
