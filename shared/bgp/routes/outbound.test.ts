import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { announcement, nlri } from '../../../test/support/messages.ts';
import { viewOf } from '../../net/bytes.ts';
import { IPV4_UNICAST } from '../../net/family.ts';
import { BEST, RouteTable } from '../../rib/route-table.ts';
import { BASIC, profile, read, setOf } from '../update/update.fixture.ts';
import { Outbound } from './outbound.ts';

/** Profile n refuses the prefixes whose first byte is a multiple of n. */
const PROFILES = [2, 3, 5].map((n) => {
  const multiple = { has: (key, at) => key.getUint8(at + 1) % n === 0 };
  return {
    n,
    ...profile({ stageKeys: [n], stages: [(route) => (route.prefix.ask(multiple) ? 'no' : undefined)] }),
  };
});
const PEERS = ['10.0.0.1', '10.0.0.2', '10.0.0.3'];
const SETS = [1, 2].map((med) => setOf(announcement(['1.0.0.0/8'], { ...BASIC, med }, 4)));

const event = fc.record({
  kind: fc.constantFrom('put', 'put', 'put', 'withdraw', 'move', 'move', 'work', 'work', 'stall', 'refresh'),
  peer: fc.nat(2),
  octet: fc.integer({ min: 1, max: 6 }),
  choice: fc.nat(5),
});

class Listener {
  queuedBytes = 0;
  routes = new Map();
  heard = 0;

  write(buffers) {
    for (let rest = Buffer.concat(buffers); rest.length > 0; rest = rest.subarray(rest.readUInt16BE(16))) {
      for (const { key, attributes } of read(rest.subarray(0, rest.readUInt16BE(16)), PROFILES[0])) {
        this.heard++;
        if (attributes) this.routes.set(key, attributes.med);
        else expect(this.routes.delete(key), `${key} was there to withdraw`).toBe(true);
      }
    }
  }
}

function play(events) {
  const table = new RouteTable(IPV4_UNICAST);
  const outbound = new Outbound([table], {});
  const sources = PEERS.map((address) => table.sources.hold(address));
  const listeners = PEERS.map(() => new Listener());
  const memberships = PEERS.map((address, n) =>
    outbound.join(PROFILES[0], address, outbound.outputTo(address, listeners[n]), false),
  );
  const selected = new Map();
  const withdraw = (octet) => {
    if (selected.has(octet)) table.withdraw(selected.get(octet).row);
    selected.delete(octet);
  };
  const settle = () => {
    for (const [n, { member }] of memberships.entries()) {
      listeners[n].queuedBytes = 0;
      outbound.resume(member);
    }
    while (outbound.work(true, 0));
    for (const [n, { group }] of memberships.entries()) {
      const due = [...selected].filter(([octet, { peer }]) => peer !== n && octet % group.profile.n !== 0);
      expect(listeners[n].routes).toEqual(new Map(due.map(([octet, { med }]) => [`${octet}.0.0.0/8`, med])));
    }
  };
  for (const { kind, peer, octet, choice } of events) {
    if (kind === 'put' || kind === 'withdraw') withdraw(octet);
    if (kind === 'put') {
      const set = table.pool.intern(viewOf(SETS[choice % 2]), 0, SETS[0].length);
      const row = table.put(
        table.prefixes.intern(viewOf(nlri(`${octet}.0.0.0/8`)), 0),
        sources[peer],
        0,
        set,
        set,
      );
      table.setRank(row, BEST);
      table.pool.release(set);
      selected.set(octet, { row, peer, med: 1 + (choice % 2) });
    }
    if (kind === 'move') memberships[peer] = outbound.move(memberships[peer], PROFILES[choice % 3], false);
    if (kind === 'stall') listeners[peer].queuedBytes = 1 << 24;
    if (kind === 'refresh') memberships[peer].member.refresh();
    if (kind === 'work') outbound.work(true, 0);
  }
  settle();

  const [{ routes }, before] = [listeners[0], new Set(listeners[0].routes.keys())];
  listeners[0].heard = 0;
  memberships[0] = outbound.move(memberships[0], PROFILES[1], false);
  settle();
  const differing = [...before, ...routes.keys()].filter((key) => before.has(key) !== routes.has(key));
  expect(listeners[0].heard).toBe(differing.length);

  for (const membership of memberships) outbound.leave(membership);
  for (const octet of selected.keys()) withdraw(octet);
  expect([table.prefixes.size, memberships[0].group.out.advertisements.size]).toEqual([0, 0]);
}

test('members that change group amid churn end with the right routes, are sent only differences, and leak nothing', () =>
  fc.assert(fc.property(fc.array(event, { maxLength: 60, size: 'max' }), play), { numRuns: 400 }));
