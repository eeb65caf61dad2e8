import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { IPV4_UNICAST } from '../net/family.ts';
import { lossesOf } from './losses.ts';
import * as layout from './path.ts';
import { RouteTable } from './route-table.ts';
import { Selector } from './selector.ts';

/** Mostly equal, so that the later steps are reached. Lower wins. */
const rarely = fc.oneof({ weight: 6, arbitrary: fc.constant(1) }, fc.nat(1));
const STEPS = {
  longLivedStale: rarely,
  localPref: rarely,
  asPathLength: rarely,
  origin: rarely,
  med: fc.nat(2),
  external: rarely,
  interiorCost: rarely,
  routerId: rarely,
  clusterListLength: rarely,
  peerAddress: fc.nat(2),
  pathId: fc.nat(5),
};
const anyPaths = fc.uniqueArray(fc.record({ ...STEPS, neighbor: fc.nat(2) }), {
  minLength: 1,
  maxLength: 14,
  size: 'max',
  selector: ({ peerAddress, pathId }) => `${peerAddress} ${pathId}`,
});

function put(table, path) {
  const set = new DataView(new ArrayBuffer(layout.NEXT_HOP_AT));
  set.setUint16(
    layout.FLAGS_AT,
    path.longLivedStale * layout.LONG_LIVED_STALE + (1 - path.external) * layout.FROM_EXTERNAL,
  );
  set.setUint32(layout.PREFERENCE_AT, 2 ** 31 - path.localPref);
  set.setUint16(layout.PATH_LENGTH_AT, path.asPathLength);
  set.setUint8(layout.ORIGIN_AT, path.origin);
  set.setUint32(layout.MED_AT, path.med);
  set.setUint32(layout.NEIGHBOR_AS_AT, path.neighbor);
  set.setUint32(layout.COST_AT, path.interiorCost);
  set.setUint32(layout.ORIGINATOR_AT, path.routerId);
  set.setUint8(layout.CLUSTER_LENGTH_AT, path.clusterListLength);
  const attributes = table.pool.intern(set, 0, set.byteLength);
  const prefix = table.prefixes.intern(new DataView(new ArrayBuffer(8)), 0);
  return table.put(
    prefix,
    table.sources.hold(`10.0.0.${path.peerAddress}`),
    path.pathId,
    attributes,
    attributes,
  );
}

test('every path but the selected one loses, at the first step where a path still in the race beats it', async () => {
  const reached = new Set();
  await fc.assert(
    fc.property(anyPaths, (paths) => {
      const table = new RouteTable(IPV4_UNICAST);
      const selector = new Selector(table);
      const byRow = new Map(paths.map((path) => [put(table, path), path]));
      selector.settle(0);
      let racing = [...byRow.keys()];
      const best = table.best(table.prefix(racing[0]));
      const losses = lossesOf(table, racing, best);
      for (const step of Object.keys(STEPS)) {
        const beats = (a, b) => a[step] < b[step] && (step !== 'med' || a.neighbor === b.neighbor);
        const victors = (row) => racing.filter((rival) => beats(byRow.get(rival), byRow.get(row)));
        for (const row of racing.filter((each) => victors(each).length > 0)) {
          expect(losses.get(row)).toMatchObject({ step, to: expect.toBeOneOf(victors(row)) });
          reached.add(step);
        }
        racing = racing.filter((row) => victors(row).length === 0);
      }
      expect(racing).toEqual([best]);
      expect(losses.has(best)).toBe(false);
    }),
    { numRuns: 1000 },
  );
  expect(reached).toEqual(new Set(Object.keys(STEPS)));
});
