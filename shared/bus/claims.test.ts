import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { holders, nextTerm, sliceToServe } from './claims.ts';
import { configuredLayout, mergeLayouts, scaledLayout } from './layout.ts';
import { Roster, SILENT_AFTER_BEATS } from './roster.ts';

const rib = (n, claim = null) => ({
  id: `id${n}`,
  name: `rib.${n}`,
  role: 'rib',
  host: 'h',
  startedAt: 1,
  claim,
  documents: {},
});

/** Every process acts once on the same view. */
function round(ribs, wanted) {
  return ribs.map((self) => {
    const slice = sliceToServe(self.id, ribs, wanted);
    const same = slice?.index === self.claim?.index && slice?.count === self.claim?.count;
    return same ? self : { ...self, claim: slice && { ...slice, term: nextTerm(ribs, 0) } };
  });
}

test('from any claims, one round gives each slice one holder, and the next changes nothing', () => {
  const claim = fc
    .integer({ min: 1, max: 4 })
    .chain((count) => fc.record({ count: fc.constant(count), index: fc.nat(count - 1), term: fc.nat(5) }));
  return fc.assert(
    fc.property(
      fc.array(fc.option(claim), { minLength: 4, maxLength: 7 }),
      fc.integer({ min: 1, max: 4 }),
      (claims, wanted) => {
        const settled = round(
          claims.map((held, n) => rib(n, held)),
          wanted,
        );
        expect(holders(settled).filter(Boolean)).toHaveLength(wanted);
        expect(settled.filter((self) => self.claim)).toHaveLength(wanted);
        expect(round(settled, wanted)).toEqual(settled);
      },
    ),
  );
});

test('a working layout stays until there are enough processes for the wanted one', () => {
  const two = round([rib(0), rib(1)], 2);
  expect(round([...two, rib(2)], 4)).toEqual([...two, rib(2)]);
  expect(holders(round([...two, rib(2), rib(3)], 4))).toHaveLength(4);
});

test('scale outlives a restart with the same configuration, and not a changed one', () => {
  const scaled = scaledLayout(configuredLayout(2, 10), 5, 20);
  expect(mergeLayouts(configuredLayout(2, 30), scaled).partitions).toBe(5);
  expect(mergeLayouts(scaled, configuredLayout(3, 30)).partitions).toBe(3);
});

test('a silent actor is first doubted and then forgotten; a replaced one never returns', () => {
  const roster = new Roster(5);
  roster.hear(rib(0));
  const after = (beats) => {
    for (let n = 0; n < beats; n++) roster.beat();
    return [roster.live().length, roster.known().length];
  };
  expect([after(SILENT_AFTER_BEATS - 1), after(1), after(5), after(1)].join(' ')).toBe('1,1 0,1 0,1 0,0');
  roster.hear(rib(0));
  roster.hear({ ...rib(0), id: 'successor', startedAt: 2 });
  roster.hear(rib(0));
  expect(roster.known().map(({ id }) => id)).toEqual(['successor']);
});
