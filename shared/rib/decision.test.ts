import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { IPV4_UNICAST } from '../net/family.ts';
import * as layout from './path.ts';
import { RouteTable } from './route-table.ts';
import { Selector } from './selector.ts';

const large = fc.constantFrom(0, 1, 2 ** 31, 2 ** 32 - 1);
/** Mostly equal, so that the later steps are reached. */
const mostly = (usual, other) => fc.oneof({ weight: 6, arbitrary: fc.constant(usual) }, other);
const anyPath = fc.record({
  stale: mostly(0, fc.nat(1)),
  preference: mostly(2 ** 31, large),
  length: mostly(1, fc.constantFrom(0, 256, 40_000)),
  origin: mostly(1, fc.nat(2)),
  neighbor: fc.constantFrom(0, 7, 2 ** 32 - 1),
  med: large,
  external: mostly(0, fc.nat(1)),
  originator: large,
  clusters: fc.constantFrom(0, 1, 200),
  peer: fc.nat(3),
  pathId: large,
});
/** In ascending order. */
const PEERS = ['9.0.0.1', '10.0.0.1', '200.0.0.1', '::1'];

/** RFC 4271 §9.1.2.2 and RFC 4456 §9, word for word. */
function best(paths) {
  const keepLowest = (...measures) => {
    for (const measure of measures) {
      const lowest = Math.min(...paths.map(measure));
      paths = paths.filter((path) => measure(path) === lowest);
    }
  };
  keepLowest(
    (p) => p.stale,
    (p) => -p.preference,
    (p) => p.length,
    (p) => p.origin,
  );
  paths = paths.filter((m) => !paths.some((n) => m.neighbor === n.neighbor && n.med < m.med));
  keepLowest(
    (p) => -p.external,
    (p) => p.originator,
    (p) => p.clusters,
    (p) => p.peer,
    (p) => p.pathId,
  );
  return paths[0];
}

function setOf(path) {
  const set = new DataView(new ArrayBuffer(layout.NEXT_HOP_AT));
  set.setUint32(layout.PREFERENCE_AT, path.preference);
  set.setUint16(layout.PATH_LENGTH_AT, path.length);
  set.setUint8(layout.ORIGIN_AT, path.origin);
  set.setUint8(layout.CLUSTER_LENGTH_AT, path.clusters);
  set.setUint32(layout.MED_AT, path.med);
  set.setUint32(layout.NEIGHBOR_AS_AT, path.neighbor);
  set.setUint32(layout.ORIGINATOR_AT, path.originator);
  set.setUint16(layout.FLAGS_AT, path.stale * layout.LONG_LIVED_STALE + path.external * layout.FROM_EXTERNAL);
  return set;
}

test('each rank goes to the path that the RFC selects once the better ones are gone, in any order of arrival', () => {
  const paths = fc.uniqueArray(anyPath, {
    maxLength: 14,
    size: 'max',
    selector: (p) => `${p.peer} ${p.pathId}`,
  });
  const property = fc.property(paths, (arrivals) => {
    const table = new RouteTable(IPV4_UNICAST);
    const selector = new Selector(table);
    selector.deepen(arrivals.length);
    const rows = arrivals.map((path) => {
      const set = table.pool.intern(setOf(path), 0, layout.NEXT_HOP_AT);
      const prefix = table.prefixes.intern(new DataView(new ArrayBuffer(1)), 0);
      const row = table.put(prefix, table.sources.hold(PEERS[path.peer]), path.pathId | 0, set, set);
      selector.settle(1);
      return row;
    });
    const ranked = [];
    while (ranked.length < arrivals.length)
      ranked.push(best(arrivals.filter((path) => !ranked.includes(path))));
    expect(rows.map((row) => table.rank(row))).toEqual(arrivals.map((path) => ranked.indexOf(path)));
  });
  return fc.assert(property, { numRuns: 500 });
});
