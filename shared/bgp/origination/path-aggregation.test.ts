import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { AS_SEQUENCE, AS_SET, formatAsPath } from '../update/as-path.ts';
import { aggregatePaths } from './path-aggregation.ts';

const sequence = (...asns) => [{ type: AS_SEQUENCE, asns }];

test.each([
  [[sequence(1, 2, 2, 3)], '1 2 2 3'],
  [[sequence(1, 2, 4, 5), sequence(1, 3, 4, 6)], '1 {2,3} 4 {5,6}'],
  [[sequence(1, 4), sequence(1, 3, 4)], '1 {3} 4'],
  [[sequence(1, 1, 2), sequence(1, 2)], '1 2'],
  [[sequence(7, 1), sequence(1, 7)], '{1} 7'],
  [[[], sequence(9, 8)], '{8,9}'],
])('example %#', (paths, wanted) => expect(formatAsPath(aggregatePaths(paths))).toBe(wanted));

const segment = fc.record({
  type: fc.constantFrom(AS_SEQUENCE, AS_SEQUENCE, AS_SET),
  asns: fc.array(fc.integer({ min: 1, max: 7 }), { minLength: 1, maxLength: 5 }),
});
const tuplesOf = (path) =>
  path.flatMap(({ type, asns }, n) =>
    asns.map((asn, m) => ({ asn, type, place: 10 * n + (type === AS_SEQUENCE ? m : 0) })),
  );

test('the result meets every condition of RFC 4271 §9.2.2.2, and loses no AS', () =>
  fc.assert(
    fc.property(fc.array(fc.array(segment, { maxLength: 2 }), { minLength: 2, maxLength: 4 }), (paths) => {
      const [result, given] = [tuplesOf(aggregatePaths(paths)), paths.map(tuplesOf)];
      const asns = [...new Set(given.flat().map(({ asn }) => asn))];
      expect(result.map(({ asn }) => asn).sort((a, b) => a - b)).toEqual(asns.sort((a, b) => a - b));
      for (const x of result.filter(({ type }) => type === AS_SEQUENCE)) {
        for (const path of given) {
          const own = path.find(({ asn, type }) => asn === x.asn && type === AS_SEQUENCE);
          const later = result.filter(({ place }) => place > x.place).map(({ asn }) => asn);
          expect(own).toBeDefined();
          expect(path.filter(({ asn, place }) => later.includes(asn) && place <= own.place)).toEqual([]);
        }
      }
    }),
    { numRuns: 1000 },
  ));
