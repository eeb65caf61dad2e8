import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parsePrefix } from '../../shared/net/address.ts';
import { rdiOfAs } from '../../shared/net/domain-identifier.ts';
import { findPrefix } from '../../shared/rib/route-pages.ts';
import { addressOf, Network } from './network.fixture.ts';
import { BgpPeer, IdrpPeer } from './peers.fixture.ts';
import * as wire from './wire.ts';

const { med, nextHop, rdiList, segment, SEQ, wellKnown } = wire;
const [P, Q, V6] = ['20.0.0.0/16', '21.0.0.0/16', '2001:db8::/32'];
const via = (...asns) => ({ path: segment(SEQ, ...asns) });
const INTERNAL = { domain: 1 };

/** Router 1, and its neighbours by number. */
function around(peers, settings = {}) {
  const router = new Network().router(1, { peers, ...settings });
  const entries = Object.entries(peers).map(([n, { domain = +n }]) => [
    n,
    new IdrpPeer(router, +n, { asn: domain }),
  ]);
  const reload = (next, nextPeers = peers) => {
    router.reload({ peers: nextPeers, ...next });
    router.network.pass();
  };
  return { router, reload, pass: (ms) => router.network.pass(ms), ...Object.fromEntries(entries) };
}

describe('updates', () => {
  test('a route is passed on with our domain, and its MULTI_EXIT_DISC only inside', () => {
    const net = around({ 2: {}, 3: {}, 4: INTERNAL }, { idrp: { capacity: 7, multiExit: true } });
    const more = [
      wellKnown(2),
      med(9),
      wellKnown(18),
      wire.attribute(0xc0, 99, 'aa'),
      wire.attribute(0x80, 98),
    ];
    net[2].announce(P, more, { ...via(9, 2), preference: 55, hops: 2 });
    const kept = { path: 'AS9 AS2 AS1', extInfo: true, atomic: true, capacity: 7, serverAllowed: false };
    const unknown = [Uint8Array.of(0xe0, 99, 0, 1, 0xaa)];
    expect(net[3].table.get(P)).toEqual({
      ...kept,
      unknown,
      preference: 0,
      hopCount: 3,
      nextHop: '10.0.0.1',
    });
    expect(net[4].table.get(P)).toEqual({
      ...kept,
      unknown,
      preference: 100,
      hopCount: 2,
      nextHop: '10.0.0.2',
      med: 9,
    });
    expect(net.router.best(P)).toMatchObject({ rdPath: 'AS9 AS2 AS1', asPath: '2 9', rdHopCount: 2 });
    net[2].withdraw(P);
    expect([2, 3, 4].map((n) => net[n].heard)).toEqual([[], [`+${P}`, `-${P}`], [`+${P}`, `-${P}`]]);
  });

  test('one PDU may withdraw and announce in both families, whatever its trailing bits', () => {
    const net = around({ 2: {}, 3: { nextHopAddress: { ipv6: 'fd00::1' } } });
    net[2].announce(Q);
    const attributes = [wire.mandatory(segment(SEQ, 2)), nextHop('fd00::2')];
    const announcing = wire.announce(attributes, '0001 0002 071f', wire.reach(V6)).subarray(2);
    net[2].send(wire.UPDATE, ['0001', wire.reach(Q, '22.0.0.0/8'), announcing]);
    expect([net.router.best('30.0.0.0/7').nextHop, net.router.best(V6).nextHop]).toEqual([
      '10.0.0.2',
      'fd00::2',
    ]);
    expect(Object.fromEntries(net[3].table)).toEqual({
      '30.0.0.0/7': expect.objectContaining({ nextHop: '10.0.0.1' }),
      [V6]: expect.objectContaining({ nextHop: 'fd00::1' }),
    });
  });

  test('own routes start their path here, with EXT_INFO unless they are interior', () => {
    const own = {
      originate: { networks: [{ prefix: P, med: 4 }] },
      static: [{ prefix: Q, via: '10.0.0.2', announce: true }],
    };
    const net = around({ 2: {}, 3: INTERNAL, 4: { ...INTERNAL, nextHop: 'self' } }, own);
    expect(net[2].table.get(P)).toMatchObject({ path: 'AS1', hopCount: 1, med: 4 });
    expect(net[3].table.get(P)).toMatchObject({ path: 'AS1', hopCount: 0, nextHop: '10.0.0.1' });
    expect([P, Q].map((prefix) => net[4].table.get(prefix).extInfo)).toEqual([undefined, true]);
    expect([2, 3, 4].map((n) => net[n].table.get(Q).nextHop)).toEqual(['10.0.0.1', '10.0.0.2', '10.0.0.1']);
  });

  test("internal peers get the best external route, and never each other's", () => {
    const net = around({ 2: {}, 3: {}, 4: INTERNAL, 5: INTERNAL, 6: {} });
    net[4].announce(P, [], { ...via(9, 1), preference: 500 });
    expect([net[6].table.get(P).path, net[5].table.size]).toEqual(['AS9 AS1', 0]);
    net[3].announce(P);
    net[2].announce(P);
    expect([4, 5, 6].map((n) => net[n].table.get(P).path)).toEqual(['AS2 AS1', 'AS2 AS1', 'AS9 AS1']);
    net[2].announce(P, wellKnown(5));
    expect(net[5].table.size).toBe(0);
    expect(net.router.refusals(P, 5)).toEqual({
      '10.0.0.4': 'both its source and this peer are in our domain',
      '10.0.0.2': "its DIST_LIST_INCL does not name the peer's domain",
      '10.0.0.3': 'a better path from outside the domain goes before it',
    });
  });

  test.each([
    ['through our domain', [], via(1, 2), 'it has been through AS1, which is ours'],
    [
      'through our confederation',
      [],
      { path: [segment(wire.SET, 100), segment(SEQ, 2)] },
      'it has been through AS100, which is ours',
    ],
    ['through an ignored domain', [], via(66, 2), 'it leads through AS66, which idrp.ignore names'],
    ['to ourselves', nextHop('10.0.0.1'), {}, 'the next hop is our own address'],
  ])('a route %s replaces the last, and is not used', (_, more, options, refusal) => {
    const net = around({ 2: {}, 3: {} }, { idrp: { confederations: 100, ignore: 66 } });
    net[2].announce(P);
    net[2].announce(P, more, options);
    expect(net.router.refusals(P)).toEqual({ '10.0.0.2': refusal });
    expect([net[3].heard, net[2].closes]).toEqual([[`+${P}`, `-${P}`], []]);
  });

  test('an error ends one connection with all its routes, and no other', () => {
    const net = around({ 2: {}, 3: {} });
    net[2].announce(P);
    net[3].announce(Q);
    net[2].announce('22.0.0.0/8', nextHop('224.0.0.1'));
    expect([net[2].closes[0], net[3].closes]).toEqual(['the peer sent Invalid_NEXT_HOP_Attribute', []]);
    net.pass();
    expect([net[3].heard, [...net[2].table.keys()]]).toEqual([[`+${P}`, `-${P}`], [Q]]);
  });

  test('a third party is named only if it allows that', () => {
    const net = around({ 2: {}, 3: { nextHop: 'third-party', serverAllowed: true }, 4: {} });
    net[2].announce(P, nextHop('10.0.0.9', 0xff));
    net[2].announce(Q, nextHop('10.0.0.9', 0xfe));
    net[2].announce('22.0.0.0/8', nextHop('10.9.0.9', 0xff));
    expect([...net[3].table.values(), net[4].table.get(P)]).toMatchObject([
      { nextHop: '10.0.0.9', serverAllowed: true },
      { nextHop: '10.0.0.1', serverAllowed: true },
      { nextHop: '10.0.0.1' },
      { nextHop: '10.0.0.1', serverAllowed: false },
    ]);
  });

  test("a route that outgrows the peer's PDUs is withdrawn", () => {
    const router = new Network().router(1, { peers: { 2: {}, 3: {} } });
    const [source, small] = [new IdrpPeer(router, 2), new IdrpPeer(router, 3, { maxPduSize: 1024 })];
    // With these attributes and the prefix, an UPDATE has 117 octets and the padding.
    for (const size of [907, 908]) source.announce(P, wire.attribute(0xc0, 99, Buffer.alloc(size)));
    expect([small.heard, small.closes]).toEqual([[`+${P}`, `-${P}`], []]);
  });
});

describe('selection', () => {
  const statics = [2, 3].map((n) => ({ prefix: `30.0.0.${n}/32`, cost: 10 - n }));
  const resolving = {
    nextHops: { resolve: true },
    static: statics,
    policies: { far: [{ set: { nextHop: '30.0.0.2' }, action: 'accept' }] },
  };
  const internal = { ...via(9, 1), preference: 100 };

  test.each([
    ['the higher preference', { 2: {}, 3: { preference: 2 ** 31 - 1 } }, {}, [[], []], 3],
    [
      'the lower address, however long its path',
      { 2: {}, 3: {} },
      {},
      [[wellKnown(2), { ...via(8, 9, 2), hops: 3 }], []],
      2,
    ],
    [
      'fewer hops, with hopPenalty',
      { 2: {}, 3: {} },
      { idrp: { hopPenalty: 1 } },
      [[[], { hops: 2 }], []],
      3,
    ],
    ['no MULTI_EXIT_DISC by default', { 2: {}, 3: {} }, {}, [[med(9)], [med(1)]], 2],
    [
      'the lower one across domains',
      { 2: {}, 3: {} },
      { idrp: { multiExit: true } },
      [[med(9)], [med(1)]],
      3,
    ],
    ['defaultMed', { 2: {}, 3: {} }, { idrp: { multiExit: true, defaultMed: 2 } }, [[], [med(1)]], 3],
    ['external before internal', { 2: INTERNAL, 3: {} }, {}, [[[], internal], []], 3],
    [
      'the lower internal address',
      { 2: INTERNAL, 3: INTERNAL },
      {},
      [
        [[], internal],
        [[], internal],
      ],
      2,
    ],
    [
      'the cost before that',
      { 2: { import: 'far' }, 3: INTERNAL },
      resolving,
      [[], [nextHop('30.0.0.3'), internal]],
      3,
    ],
  ])('goes by %s', (_, peers, settings, offers, winner) => {
    const net = around(peers, settings);
    for (const n of [3, 2]) net[n].announce(P, ...offers[n - 2]);
    expect(net.router.paths(P)).toHaveLength(2);
    expect(net.router.best(P).peer).toBe(addressOf(winner));
  });
});

test('after any changes, each peer holds what a plain model of the three phases gives it', () => {
  const PEERS = { 2: INTERNAL, 3: {}, 4: { preference: 200 }, 5: INTERNAL, 6: {} };
  const inside = (n) => PEERS[n] === INTERNAL;
  const offers = fc.record({
    med: fc.nat(2),
    preference: fc.constantFrom(50, 100, 200),
    hidden: fc.boolean(),
  });
  const changes = fc.tuple(
    fc.integer({ min: 2, max: 6 }),
    fc.constantFrom(P, V6),
    fc.option(offers, { freq: 3 }),
  );
  const first = (routes) =>
    routes.toSorted(
      (a, b) => b.preference - a.preference || a.med - b.med || inside(a.n) - inside(b.n) || a.n - b.n,
    )[0];
  return fc.assert(
    fc.property(fc.array(changes, { minLength: 20, maxLength: 40 }), (steps) => {
      const net = around(PEERS, { idrp: { multiExit: true } });
      const held = { [P]: new Map(), [V6]: new Map() };
      for (const [n, prefix, offer] of steps) {
        if (offer) {
          const preference = inside(n) ? offer.preference : (PEERS[n].preference ?? 100);
          held[prefix].set(n, { ...offer, n, preference });
          const more = [med(offer.med), offer.hidden && n !== 6 ? wellKnown(6, rdiList(6)) : []];
          net[n].announce(prefix, more, { ...via(10 + n, inside(n) ? 1 : n), preference: offer.preference });
        } else {
          held[prefix].delete(n);
          net[n].withdraw(prefix);
        }
        const all = [...held[prefix].values()];
        for (const to of [2, 3, 4, 5, 6]) {
          const route = first(inside(to) ? all.filter((each) => !inside(each.n)) : all);
          const sent = route && route.n !== to && !(route.hidden && to === 6);
          expect(net[to].table.get(prefix)?.path.split(' ')[0]).toBe(sent ? `AS${10 + route.n}` : undefined);
        }
      }
    }),
    { numRuns: 15, seed: Number(process.env.SEED ?? 1) },
  );
});

test('two borders with a default preference do not forward to each other', () => {
  const network = new Network();
  const idrp = { hopPenalty: 1, defaults: { preference: 200 } };
  const borders = [1, 2].map((n) =>
    network.router(n, { asn: 1, idrp, peers: { [3 - n]: { ...INTERNAL, nextHop: 'self' }, [n + 2]: {} } }),
  );
  for (const router of borders) new IdrpPeer(router, router.n + 2).announce(P);
  network.pass();
  expect(borders.map((router) => [router.paths(P).length, router.best(P).nextHop])).toEqual([
    [2, '10.0.0.3'],
    [2, '10.0.0.4'],
  ]);
});

describe('the check of an Adj-RIB-In', () => {
  const HOUR = 3_600_000;
  function checked(harm) {
    const net = around({ 2: {}, 3: {} });
    for (const prefix of [P, Q, V6]) net[2].announce(prefix);
    net[3].announce('22.0.0.0/8');
    net[2].withdraw(Q);
    net[2].announce(P, [], via(9, 2));
    net.pass(1000);
    const { table } = net.router.routes.inbound.of('10.0.0.2')[0];
    harm(table, table.first(findPrefix(table, parsePrefix(P))));
    net.router.network.now += HOUR;
    net.pass(1200);
    return net;
  }
  const flipLast = ({ pool }, id) => pool.view.setUint8(pool.endOf(id) - 1, 77);

  test('leaves a sound one alone', () => {
    const net = checked(() => {});
    expect([net.router.closes, net[3].heard.filter((what) => what.includes(P))]).toEqual([
      [],
      [`+${P}`, `+${P}`],
    ]);
  });

  test.each([
    ['attributes', (table, row) => flipLast(table, table.received(row))],
    ['row', (table, row) => table.rewrite(row, table.attributes(row), table.attributes(row))],
  ])('purges one after a change to its %s, and connects again', (_, harm) => {
    const net = checked(harm);
    expect([net.router.closes, net[3].table.size]).toEqual([['its Adj-RIB-In is corrupt in memory'], 0]);
    expect([...net[2].table.keys()]).toEqual(['22.0.0.0/8']);
  });

  test('makes again what import had made', () => {
    const net = checked((table, row) => flipLast(table, table.attributes(row)));
    const { table } = net.router.routes.inbound.of('10.0.0.2')[0];
    const id = table.attributes(table.first(findPrefix(table, parsePrefix(P))));
    expect([net.router.closes, table.pool.view.getUint8(table.pool.endOf(id) - 1)]).toEqual([[], 1]);
  });
});

describe('policy', () => {
  test('an AS number stands for the domain that it is paired with', () => {
    const domains = [3, 4, 9].map((n) => ({ asn: 100 + n, identifier: `AS${n}` }));
    const policies = {
      in: [
        { match: { prefix: P }, set: { hideFrom: 103 }, action: 'accept' },
        { set: { distributeTo: 103 }, action: 'accept' },
      ],
    };
    const net = around({ 2: { import: 'in' }, 3: {}, 4: {} }, { policies, idrp: { domains, ignore: 109 } });
    for (const prefix of [P, Q]) net[2].announce(prefix);
    net[2].announce('22.0.0.0/8', [], via(9, 2));
    expect([3, 4].map((n) => [...net[n].table.keys()])).toEqual([[Q], [P]]);
  });

  test.each([
    [{ prefix: P }, [Q, '22.0.0.0/8']],
    [{ originAs: 9 }, [P]],
    [{ neighborAs: 2 }, ['22.0.0.0/8']],
  ])('holds back %j, withdrawing what was sent', (match, left) => {
    const net = around({ 2: {}, 3: {}, 4: {} });
    net[2].announce(P, [], via(8, 2));
    net[2].announce(Q, [], via(9, 2));
    net[3].announce('22.0.0.0/8', [], via(9, 3));
    const policies = { out: [{ match, action: 'reject' }, { action: 'accept' }] };
    net.reload({ policies }, { 2: {}, 3: {}, 4: { export: 'out' } });
    expect([[...net[4].table.keys()], net[4].heard.length, net[4].closes]).toEqual([
      left,
      6 - left.length,
      [],
    ]);
  });

  test('a better route that may not go to a peer withdraws the one that could', () => {
    const net = around({ 2: { preference: 200 }, 3: {}, 4: {} });
    net[3].announce(P);
    net[2].announce(P, wellKnown(6, rdiList(4)));
    expect([net[4].heard, net[3].table.get(P).exclude]).toEqual([[`+${P}`, `-${P}`], [rdiOfAs(4)]]);
  });

  test('sets a distribution list, a preference and a MULTI_EXIT_DISC', () => {
    const policies = {
      in: [{ set: { distributeTo: [3, 'fd00::'], localPref: 7 }, action: 'accept' }],
      out: [{ set: { med: 8 }, action: 'accept' }],
    };
    const net = around({ 2: { import: 'in' }, 3: { export: 'out' }, 4: {}, 5: INTERNAL }, { policies });
    net[2].announce(P);
    const include = [rdiOfAs(1), rdiOfAs(3), 'fd'.padEnd(32, '0')];
    expect([3, 4, 5].map((n) => net[n].table.get(P))).toMatchObject([
      { include, med: 8 },
      undefined,
      { preference: 7 },
    ]);
  });

  test('ATOMIC_AGGREGATE marks a route while a more specific one of its peer is refused', () => {
    const policies = { in: [{ match: { prefix: '20.0.7.0/24' }, action: 'reject' }, { action: 'accept' }] };
    const net = around({ 2: { import: 'in' }, 3: {} }, { policies });
    const marks = () => (net.pass(1100), [P, Q].map((prefix) => net[3].table.get(prefix).atomic));
    for (const prefix of [P, Q, '21.0.7.0/24', '20.0.7.0/24']) net[2].announce(prefix);
    expect(marks()).toEqual([true, undefined]);
    net[2].withdraw('20.0.7.0/24');
    expect(marks()).toEqual([undefined, undefined]);
  });

  test('a change of confederations opens connections again, with new paths', () => {
    const originate = { networks: [P], aggregates: [{ prefix: '20.0.0.0/8', protocol: 'idrp' }] };
    const net = around({ 2: {} }, { originate });
    net.reload({ originate, idrp: { confederations: 100 } });
    expect(net.router.closes).toEqual(['idrp.confederations changed']);
    expect([...net[2].table.values()].map(({ path }) => path)).toEqual(['AS100', 'AS100']);
  });
});

describe('pace', () => {
  test('changes wait for the interval, and withdrawals do not', () => {
    const net = around({ 2: {}, 3: { minRouteAdvertisementInterval: 20 } });
    for (const hops of [1, 2, 3]) net[2].announce(P, [], { hops });
    net.pass(14_000);
    expect(net[3].table.get(P).hopCount).toBe(2);
    net.pass(6000);
    expect([net[3].table.get(P).hopCount, net[3].heard.length]).toEqual([4, 2]);
    net[2].withdraw(P);
    expect(net[3].table.size).toBe(0);
  });

  test("an internal peer's routes wait only if they began in the domain", () => {
    const net = around({ 2: INTERNAL, 3: { minRouteAdvertisementInterval: 20 } });
    for (const hops of [1, 2]) {
      net[2].announce(P, [], { ...via(9, 1), hops });
      net[2].announce(Q, [], { hops });
    }
    expect([P, Q].map((prefix) => net[3].table.get(prefix).hopCount)).toEqual([3, 2]);
  });

  test('own routes have an interval of their own', () => {
    const own = (value) => ({ originate: { networks: [{ prefix: P, med: value }] } });
    const net = around({ 2: {}, 3: { minRdOriginationInterval: 20 } }, own(1));
    net.reload(own(2));
    for (const hops of [1, 2]) net[2].announce(Q, [], { hops });
    expect([net[3].table.get(P).med, net[3].table.get(Q).hopCount]).toEqual([1, 3]);
    net.pass(20_000);
    expect(net[3].table.get(P).med).toBe(2);
  });
});

describe('RIB REFRESH', () => {
  const originate = { networks: [P, V6] };

  test('a request is answered with every family, between one start and one end', () => {
    const net = around({ 2: {}, 3: { export: 'reject' } }, { originate });
    net[2].heard.length = 0;
    for (const n of [2, 3]) net[n].send(wire.REFRESH, '0100');
    expect([net[2].heard, net[3].heard]).toEqual([
      [2, `+${P}`, `+${V6}`, 3],
      [2, 3],
    ]);
  });

  test('requests during a refresh bring one more', () => {
    const net = around({ 2: {} }, { originate });
    for (let n = 0; n < 5; n++) net[2].connection.write(wire.pdu(wire.REFRESH, '0100'));
    net.pass();
    expect(net[2].heard.slice(2)).toEqual(
      Array(2)
        .fill([2, `+${P}`, `+${V6}`, 3])
        .flat(),
    );
  });

  test('what the last cycle does not repeat goes at its end', () => {
    const net = around({ 2: {}, 3: {} });
    for (const prefix of [P, Q, V6]) net[2].announce(prefix);
    for (const prefix of [Q, P]) {
      net[2].send(wire.REFRESH, '0200');
      net[2].announce(prefix);
    }
    expect(net[3].heard).toHaveLength(3);
    net[2].send(wire.REFRESH, '0300');
    expect([...net[3].table.keys()]).toEqual([P]);
  });
});

describe('aggregates', () => {
  const WHOLE = '20.0.0.0/8';
  const originate = { aggregates: [{ prefix: WHOLE, protocol: 'idrp', summaryOnly: true }] };

  test('stand for their routes, and go to none of the domains on them', () => {
    const net = around({ 2: {}, 3: {}, 4: {} }, { originate });
    net[2].announce(P, wellKnown(2), { ...via(9, 2), hops: 2 });
    net[3].announce('20.1.0.0/16', wellKnown(6, rdiList(7)), via(9, 3));
    expect(Object.fromEntries(net[4].table)).toEqual({
      [WHOLE]: expect.objectContaining({
        path: 'AS9 {AS2,AS3} AS1',
        hopCount: 3,
        extInfo: true,
        exclude: [rdiOfAs(7)],
        aggregator: { domain: rdiOfAs(1), address: '0a000001'.padStart(32, '0'), partial: false },
      }),
    });
    expect([net[2].table.size, net[3].table.size]).toEqual([0, 0]);
    net[2].withdraw(P);
    expect(net[2].table.get(WHOLE).path).toBe('AS9 AS3 AS1');
    net[3].withdraw('20.1.0.0/16');
    expect(net[4].table.size).toBe(0);
  });

  test('give way if no PDU could carry their path', () => {
    const net = around({ 2: {}, 4: {} }, { originate });
    for (let n = 0; n < 5; n++) {
      const asns = Array.from({ length: 200 }, (_, k) => 1000 + 200 * n + k);
      net[2].announce(`20.${n}.0.0/16`, [], via(...asns, 2));
    }
    expect(net[4].table.size).toBe(5);
    expect(net.router.warnings).toEqual([expect.stringContaining('too long for a PDU')]);
  });

  test('give way to routes whose lists do not go together', () => {
    const net = around({ 2: {}, 4: {} }, { originate });
    net[2].announce(P, wellKnown(5, rdiList(1, 4)));
    net[2].announce('20.1.0.0/16', wellKnown(6, rdiList(7)));
    expect([...net[4].table.keys()].sort()).toEqual([P, '20.1.0.0/16']);
    expect(net.router.warnings).toEqual([expect.stringContaining('DIST_LIST_INCL')]);
  });
});

describe('the exchange with BGP', () => {
  function border(idrp, more = {}) {
    const neighbors = { '10.0.0.7': { asn: 7, import: 'accept', export: 'accept' }, '10.0.0.8': { asn: 1 } };
    const net = around({ 2: {}, 3: INTERNAL }, { idrp, bgp: { neighbors }, ...more });
    return { ...net, 7: new BgpPeer(net.router, 7), 8: new BgpPeer(net.router, 8) };
  }
  const OPEN = { toBgp: 'accept', fromBgp: 'accept' };

  test('is closed by default, except for own routes', () => {
    const net = border({}, { originate: { networks: ['22.0.0.0/8'] } });
    net[2].announce(P);
    net[7].announce(Q, { asPath: '7' });
    expect([2, 3, 7].map((n) => [...net[n].table.keys()])).toEqual([
      ['22.0.0.0/8'],
      ['22.0.0.0/8', P],
      ['22.0.0.0/8'],
    ]);
  });

  test('carries whole paths both ways', () => {
    const net = border({ ...OPEN, domains: [{ asn: 9, identifier: '9.0.0.0/8' }] });
    net[2].announce(P, [], { path: ['01 0011 10', '09000000'.padStart(32, '0'), segment(SEQ, 5, 2)] });
    net[7].announce(Q, { asPath: '7 7 9 {5,6}', communities: ['1:1'], med: 3 });
    expect(net[7].table.get(P)).toEqual({ origin: 0, asPath: '1 2 5 {9}', nextHop: '10.0.0.1' });
    expect(net[8].table.get(P)).toEqual({
      origin: 0,
      asPath: '2 5 {9}',
      nextHop: '10.0.0.2',
      localPref: 99,
    });
    expect(net[2].table.get(Q)).toMatchObject({
      path: '{AS6,AS5} 9.0.0.0 AS7 AS1',
      extInfo: true,
      hopCount: 5,
    });
    expect(net[2].table.get(Q).med).toBeUndefined();
  });

  test('goes by its policies', () => {
    const policies = {
      some: [
        { match: { prefix: [P, Q] }, set: { hideFrom: 9, communities: { add: '1:1' } }, action: 'accept' },
      ],
    };
    const net = border({ toBgp: 'some', fromBgp: 'some' }, { policies });
    for (const prefix of [P, '22.0.0.0/8']) net[2].announce(prefix);
    for (const prefix of [Q, '23.0.0.0/8']) net[7].announce(prefix, { asPath: '7' });
    expect([[...net[7].table], [...net[2].table]]).toMatchObject([
      [[P, { communities: ['1:1'] }]],
      [[Q, { exclude: [rdiOfAs(9)] }]],
    ]);
  });

  test('lets nothing loop, and nothing lose its limits', () => {
    const net = border({ ...OPEN, confederations: 100, hierarchicalRecording: true });
    net[7].announce(P, { asPath: '7 100' });
    expect(net.router.refusals(P)).toEqual({ '10.0.0.7': 'an IDRP confederation of ours is in its AS_PATH' });
    net[7].announce(P, { asPath: '7 2' });
    expect(net.router.refusals(P, 2)).toEqual({ '10.0.0.7': 'it has been through AS2' });
    net[7].announce(P, { asPath: '7', communities: ['65535:65281'] });
    for (const limit of [wellKnown(5, rdiList(1, 7)), wellKnown(6, rdiList(9)), wellKnown(12, 0)]) {
      net[2].announce(Q, limit);
      expect(net.router.refusals(Q, 7)['10.0.0.2']).toMatch(/^IDRP limits where it may go/);
    }
    net[2].announce(Q, [], { path: ['02 0002 01aa', segment(SEQ, 2)] });
    expect([net[2].heard, net[7].table.size]).toEqual([[], 0]);
  });

  test.each([
    [100, '10.0.0.2'],
    [101, '10.0.0.8'],
  ])('a route that crossed at another border with preference %i leaves %s the best', (preference, best) => {
    const [net, other] = [border(OPEN), border({ ...OPEN, defaults: { preference } })];
    for (const each of [net, other]) each[2].announce(P);
    const { asPath, localPref } = other[8].table.get(P);
    net[8].announce(P, { asPath, localPref });
    expect(net.router.best(P).peer).toBe(best);
  });

  test("a reflector does not hand an internal peer's route back into the domain", () => {
    const neighbors = {
      '10.0.0.7': { asn: 7, export: 'accept' },
      '10.0.0.8': { asn: 1, reflectorClient: true },
    };
    const net = border(OPEN, { bgp: { neighbors } });
    net[3].announce(P, [], via(9, 1));
    expect([net[7].table.size, net[8].table.size]).toEqual([1, 0]);
  });

  test('prefers BGP at the same preference', () => {
    const net = border({});
    net[2].announce(P);
    net[7].announce(P, { asPath: '7 8 9' });
    expect(net.router.best(P).peer).toBe('10.0.0.7');
    net[3].announce(P, [], { ...via(9, 1), preference: 101 });
    expect(net.router.best(P).peer).toBe('10.0.0.3');
  });
});
