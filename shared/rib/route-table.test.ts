import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { IPV4_UNICAST } from '../net/family.ts';
import { Retention } from './retention.ts';
import { RouteTable } from './route-table.ts';
import { Sweeper } from './sweeper.ts';
import { marksByName, putPath, rowsByName } from './table.fixture.ts';

const PEERS = ['10.0.0.1', '10.0.0.2', 'fd00::3'];

function sweepAll(sweeper) {
  while (sweeper.busy) sweeper.step(2);
}

test('paths, stale marks and sweeps agree with a map, and nothing is left at the end', () => {
  const step = fc.record({
    action: fc.constantFrom('put', 'put', 'put', 'withdraw', 'markStale', 'sweep'),
    prefix: fc.nat(5).map((n) => `10.${n}.0.0/16`),
    peer: fc.constantFrom(...PEERS),
    pathId: fc.constantFrom(0, 1, -1),
    mark: fc.nat(3),
  });
  return fc.assert(
    fc.property(fc.array(step, { maxLength: 120, size: 'max' }), (steps) => {
      const table = new RouteTable(IPV4_UNICAST);
      const sweeper = new Sweeper(table);
      const sources = new Map(PEERS.map((peer) => [peer, table.sources.hold(peer)]));
      const [model, stale] = [new Map(), new Set()];
      for (const { action, prefix, peer, pathId, mark } of steps) {
        const name = `${prefix} ${peer} ${pathId}`;
        const own = () => [...model.keys()].filter((other) => other.includes(` ${peer} `));
        if (action === 'put') {
          putPath(table, prefix, peer, pathId, mark);
          model.set(name, mark);
          stale.delete(name);
        } else if (action === 'withdraw' && model.delete(name)) table.withdraw(rowsByName(table).get(name));
        else if (action === 'markStale') {
          sweeper.markStale(sources.get(peer));
          for (const other of own()) stale.add(other);
        } else if (action === 'sweep') {
          sweeper.sweep(sources.get(peer));
          sweepAll(sweeper);
          for (const other of own()) if (stale.has(other)) model.delete(other);
        }
        const { paths, stale: staleCount } = sources.get(peer);
        expect([paths, staleCount]).toEqual([own().length, own().filter((other) => stale.has(other)).length]);
      }
      expect(marksByName(table)).toEqual(model);
      for (const source of sources.values()) sweeper.clear(source);
      sweepAll(sweeper);
      expect([table.paths, table.prefixes.size, table.pool.size]).toEqual([0, 0, 0]);
    }),
  );
});

test('a stale path stays stale through any number of restarts', () => {
  const table = new RouteTable(IPV4_UNICAST);
  const old = putPath(table, '10.0.0.0/8', PEERS[0], 0, 1);
  for (let restart = 0; restart < 600; restart++) {
    table.markStale(table.source(old));
    const fresh = putPath(table, '11.0.0.0/8', PEERS[0], 0, 1);
    expect([table.isStale(old), table.isStale(fresh)]).toEqual([true, false]);
  }
});

function lostPeer() {
  const table = new RouteTable(IPV4_UNICAST);
  const sweeper = new Sweeper(table);
  putPath(table, '10.0.0.0/8', PEERS[0], 0, 1);
  const demoted = new Set();
  const retention = new Retention(table.sources.hold(PEERS[0]), sweeper, (_, row) => demoted.add(row));
  const at = (now) => {
    retention.tick(now);
    sweepAll(sweeper);
    return table.paths === 0 ? 'gone' : demoted.size > 0 ? 'long-lived' : 'stale';
  };
  return { retention, at };
}

test('RFC 9494 §4.2: stale for the restart time, then long-lived, then gone', () => {
  const { retention, at } = lostPeer();
  retention.begin(0, { restartMs: 100, longLivedMs: 1000 });
  expect([99, 100, 1099, 1100].map(at)).toEqual(['stale', 'long-lived', 'long-lived', 'gone']);
});

test('RFC 9494 §4.2: a session that fails before End-of-RIB does not restart the long-lived timer', () => {
  const { retention, at } = lostPeer();
  retention.begin(0, { restartMs: 100, longLivedMs: 1000 });
  at(100);
  retention.resume(500, Infinity);
  retention.begin(600, { restartMs: 100, longLivedMs: 1000 });
  expect([1099, 1100].map(at)).toEqual(['long-lived', 'gone']);
});
