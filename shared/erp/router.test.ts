import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { mergedErpRoutes } from '../api/erp.ts';
import { icmpError } from '../net/icmp.ts';
import * as ip from '../net/ip.ts';
import { attach, FLAG, readHeaders, type Carried } from './codec.ts';
import { edgeSide, TUN_PORT } from './dispatch.ts';
import { bytes, erpConfig, Network, udp } from './network.fixture.ts';
import type { ErpRouter } from './router.ts';

/** The shortest path from 1 to 5 is by 2. The others are by 3 and 4, and by 6, 7 and 4. */
const LINKS = '12 25 13 34 45 16 67 74';
const LONG = { hops: ['fd00:3::e', 'fd00:4::d', 'fd00:5::d'], strict: true };
const LONGER = { hops: ['fd00:6::e', 'fd00:7::e', 'fd00:4::e', 'fd00:5::e'], strict: true };
const toFive = (options = {}) => udp('fd00:1::2', 'fd00:5::2', options);

function network(routes: Record<string, object>, others: Record<number, object> = {}, rule = {}) {
  const traffic = { to: 'fd00:5::/64', routes: Object.keys(routes), ...rule };
  return new Network(LINKS, { ...others, 1: { routes, traffic, ...others[1] } });
}

const headersOn = (net: Network, n: number) => readHeaders(net.data[n]!.packet) as Carried[];
const afterHops = (packet: Uint8Array, hops: number) => Uint8Array.from(packet).fill(64 - hops, 7, 8);
/** As a host writes it: no saved fields. */
const fromHost = (hops: string[], flags: number = FLAG.mustReportErrors, flowLabel = 0) =>
  attach(udp('fd00:1::2', hops[0]!, { flowLabel }), {
    flags,
    nesting: 0,
    pointer: 0,
    mask: 0,
    directions: hops.map(bytes),
  });

describe('following a route (§6.1, §6.2)', () => {
  it.each([0, 0xabcde])('delivers the packet as it was sent, with flow label %d', (flowLabel) => {
    const net = network({ LONG });
    expect(net.send(1, toFive({ flowLabel }))).toBe('1345');
    expect(net.arrived).toEqual([afterHops(toFive({ flowLabel }), 4)]);
    expect(headersOn(net, 0)[0]!.pointer).toBe(flowLabel ? 2 : 1);
  });

  it('leaves other traffic on the ordinary path', () => {
    const net = network({ LONG }, {}, { port: 80 });
    expect([net.send(1, toFive()), net.send(1, toFive({ port: 80 }))]).toEqual(['125', '1345']);
  });

  it('reaches a loose hop through other routers, but not a strict one', () => {
    expect(network({ r: { hops: 'fd00:7::d' } }).send(1, toFive())).toBe('16745');
    expect(network({ r: { hops: 'fd00:7::d', strict: true } }).send(1, toFive())).toBe('125');
  });

  it('crosses a confederation to a strict hop without moving the pointer', () => {
    const member = { memberOf: ['fd00:6::c'] };
    const net = new Network('16 67 74 45', {
      6: member,
      7: member,
      1: {
        routes: { r: { hops: ['fd00:6::c', 'fd00:4::d'], strict: true } },
        traffic: { to: '::/0', routes: 'r' },
      },
    });
    expect(net.send(1, toFive())).toBe('16745');
    expect([0, 1, 2].map((n) => headersOn(net, n)[0]!.pointer)).toEqual([1, 1, 2]);
  });

  it('passes over hops that all name one router', () => {
    expect(
      network({ r: { hops: ['fd00:1::d', 'fd00:3::d', 'fd00:3::e', 'fd00:4::e'], strict: true } }).send(
        1,
        toFive(),
      ),
    ).toBe('1345');
  });

  it('finds an adjacent domain in the table of domains', () => {
    const domains = [3, 4].map((n) => ({ asn: 65_000 + n, identifier: `fd00:${n}::d` }));
    const by = (hops: string[]) =>
      network({ r: { hops, strict: true } }, { 1: { neighbors: [], domains } }).send(1, toFive());
    expect([by(['AS65003', 'AS65004']), by(['AS65004'])]).toEqual(['1345', '125']);
  });

  it("follows a host's own header, and delivers to the router itself", () => {
    const net = new Network(LINKS);
    expect(net.send(1, fromHost(['fd00:3::e', 'fd00:4::e', 'fd00:4::1']))).toBe('134');
    expect(net.arrived).toEqual([afterHops(udp('fd00:1::2', 'fd00:4::1'), 3)]);
  });
});

describe('failure (§7)', () => {
  it('is reported, and the originator uses its next route until it is time to try again', () => {
    const net = network({ LONG, LONGER });
    net.cut('34');
    expect(net.send(1, toFive())).toBe('13');
    expect([net.messages, net.drops]).toEqual([['fd00:3::e 100/1 0'], ['3 directions-failed']]);
    expect(net.send(1, toFive())).toBe('16745');
    net.now = 30_000;
    expect(net.send(1, toFive())).toBe('13');
  });

  it('is silent without MRE, and with FFD the packet goes on as plain IP', () => {
    const net = network({ r: { ...LONG, reportErrors: false, onFailure: 'forward' } });
    net.cut('34');
    expect(net.send(1, toFive())).toBe('13125');
    expect([net.messages, net.arrived]).toEqual([[], [afterHops(toFive(), 5)]]);
  });

  it('is told to the host if the rule has no other way', () => {
    const net = network({ LONG }, {}, { otherwise: 'reject' });
    net.cut('13');
    expect([net.send(1, toFive()), net.messages]).toEqual(['1', ['fd00:1::e 1/0 0']]);
  });

  it.each([
    [
      'a current hop that is another router',
      Uint8Array.from(fromHost(['fd00:3::e', 'fd00:5::2'])).fill(4, 59, 60),
      '100/1 0',
    ],
    ['a loose hop without a route', fromHost(['fd00:3::e', '2001:db8::e', 'fd00:5::2']), '100/1 0'],
    ['a route that comes back', fromHost(['fd00:3::e', 'fd00:4::e', 'fd00:3::e', 'fd00:5::2']), '100/1 0'],
    ['a malformed header', fromHost(['fd00:3::e', 'ff02::1']), '4/0 72'],
    ['a destination without a route', fromHost(['fd00:3::e', '2001:db8::2']), '1/0 0'],
  ])('is %s', (_, packet, message) => {
    const net = new Network(LINKS);
    expect([net.send(1, packet), net.messages]).toEqual(['13', [`fd00:3::e ${message}`]]);
  });

  it('sends no more errors than the rate allows', () => {
    const net = new Network(LINKS, { 3: { errorsPerSecond: 5 } });
    const answered = () =>
      Array.from({ length: 20 }, () => net.send(1, fromHost(['fd00:3::e', 'ff02::1'])) && net.messages).flat()
        .length;
    expect(answered()).toBe(5);
    net.now = 400;
    expect(answered()).toBe(2);
  });
});

describe('admission and transit policy', () => {
  it('takes packets only from listed neighbours or sources, and answers no others', () => {
    const net = network({ LONG }, { 3: { accept: { neighbors: 'fd00:0:4::1' } } });
    expect([net.send(1, toFive()), net.drops, net.messages]).toEqual(['13', ['3 not-accepted'], []]);
    expect(network({ LONG }, { 3: { accept: { sources: 'fd00:1::/64' } } }).send(1, toFive())).toBe('1345');
  });

  it('refuses a route, whatever FFD says', () => {
    const policy = {
      domains: { asn: 65_004, identifier: 'fd00:4::d' },
      transit: { through: 65_004, action: 'reject' },
    };
    const net = network({ r: { ...LONG, onFailure: 'forward' } }, { 3: policy });
    expect([net.send(1, toFive()), net.messages]).toEqual(['13', ['fd00:3::e 100/3 0']]);
    expect(net.send(1, toFive({ port: 80 }))).toBe('125');
  });

  it.each([false, true])(
    "judges the host's addresses and ports, and only that traffic moves (setup: %s)",
    (setup) => {
      const transit = { from: 'fd00:1::2', to: 'fd00:5::2', port: 25, action: 'reject' };
      const net = network(
        { r: { ...LONG, setup }, LONGER },
        { 4: { transit: { ...transit, origin: 'fd00:9::/64' } }, 3: { transit } },
      );
      expect([53, 25, 25, 53].map((port) => net.send(1, toFive({ port })))).toEqual([
        '1345',
        '13',
        '16745',
        '1345',
      ]);
    },
  );
});

describe('setup (§3.3, §6.3, §6.4)', () => {
  const r = { ...LONG, setup: true };
  const sizes = (net: Network, packet = toFive()) =>
    net.send(1, packet) && net.data.map(({ packet: { length } }) => length - packet.length);

  it('is confirmed by the last router, and then packets go by flow state', () => {
    const net = network({ r });
    expect([sizes(net), net.messages]).toEqual([[96, 96, 96], ['fd00:5::e 200/0 0']]);
    expect([sizes(net), net.messages, net.arrived]).toEqual([[16, 16, 16], [], [afterHops(toFive(), 4)]]);
    expect(sizes(net, udp('fd00:1::3', 'fd00:5::2'))).toEqual([96, 96, 96]);
  });

  it('is renewed at half its lifetime, and expires', () => {
    const net = network({ r });
    expect([0, 29_999, 30_000, 30_001].map((now) => ((net.now = now), sizes(net)[0]))).toEqual([
      96, 16, 96, 16,
    ]);
    const { router } = net.routers.get(4)!;
    expect([router.sweep(89_999).transit, router.sweep(90_000).transit]).toEqual([1, 0]);
  });

  it('is refused by a full router, which still forwards', () => {
    const net = network({ r }, { 4: { flows: { limit: 1 } } });
    const second = udp('fd00:1::3', 'fd00:5::2');
    net.send(1, toFive());
    expect([net.send(1, second), net.messages]).toEqual(['1345', ['fd00:4::e 100/0 0']]);
    expect([sizes(net, second), net.messages, sizes(net)]).toEqual([[96, 96, 96], [], [16, 16, 16]]);
  });

  it('is made again after a router has lost it; the packet is lost even with FFD', () => {
    const net = network({ r: { ...r, onFailure: 'forward' } });
    net.send(1, toFive());
    net.restart(4);
    expect([net.send(1, toFive()), net.messages, net.drops]).toEqual([
      '134',
      ['fd00:4::e 100/2 0'],
      ['4 no-flow'],
    ]);
    expect([sizes(net)[2], sizes(net)[2]]).toEqual([96, 16]);
  });

  it('moves to the next route when its own fails', () => {
    const net = network({ r, next: { ...LONGER, setup: true } });
    net.send(1, toFive());
    net.cut('34');
    expect([1, 2, 3].map(() => net.send(1, toFive()))).toEqual(['13', '16745', '16745']);
    expect(net.data[3]!.packet).toHaveLength(48 + 16);
  });

  it('needs a flow label', () => {
    const net = new Network(LINKS);
    net.send(1, fromHost(['fd00:3::e', 'fd00:5::2'], FLAG.mustReportErrors | FLAG.setup));
    expect(net.messages).toEqual(['fd00:3::e 100/0 0']);
  });
});

describe('nesting (§5)', () => {
  const outer = { hops: ['fd00:3::e', 'fd00:4::e', 'fd00:5::e'], nesting: 2 };
  const detour = (more = {}) => ({
    3: {
      routes: { round: { hops: ['fd00:6::e', 'strict', 'fd00:7::e'], ...more } },
      nest: { toward: 'fd00:4::/64', routes: 'round' },
    },
  });

  it('adds a header toward a loose hop, one level lower, which comes off there', () => {
    const net = network({ outer }, detour());
    expect(net.send(1, toFive({ flowLabel: 7 }))).toBe('1316745');
    expect([0, 3, 5].map((n) => headersOn(net, n).map(({ nesting }) => nesting))).toEqual([[2], [1, 2], [2]]);
    expect(net.arrived).toEqual([afterHops(toFive({ flowLabel: 7 }), 7)]);
  });

  it.each([{ nesting: 0 }, { strict: true }])('adds none with %o', (change) => {
    expect(network({ r: { ...outer, ...change } }, detour()).send(1, toFive())).toBe('1345');
  });

  it('sets both levels up', () => {
    const net = network({ r: { ...outer, setup: true } }, detour({ setup: true }));
    net.send(1, toFive());
    expect(net.send(1, toFive())).toBe('1316745');
    expect([net.data[3]!.packet.length, net.arrived]).toEqual([48 + 2 * 16, [afterHops(toFive(), 7)]]);
  });

  it('gives up only the nested route on failure', () => {
    const net = network({ outer }, detour({ onFailure: 'forward' }));
    net.cut('67');
    expect([net.send(1, toFive()), net.arrived.length]).toEqual(['13161345', 1]);
    expect(net.send(1, toFive())).toBe('1345');
  });
});

describe('MTU and other ICMP (§8)', () => {
  it('tells the host how much room the header leaves, at the first link and at a later one', () => {
    const net = network({ r: { ...LONG, reportErrors: false } });
    net.mtus.set('45', 1400);
    expect([net.send(1, toFive({ size: 1460 })), net.messages]).toEqual(['1', ['fd00:1::e 2/0 1404']]);
    expect([net.send(1, toFive({ size: 1364 })), net.messages]).toEqual([
      '134',
      ['fd00:4::e 2/0 1400', 'fd00:4::e 2/0 1304'],
    ]);
    expect(net.arrived[0]!.subarray(48 + 8, 48 + 48)).toEqual(toFive({ size: 1364 }).subarray(8, 48));
    expect([net.send(1, toFive({ size: 1265 })), net.send(1, toFive({ size: 1264 }))]).toEqual(['1', '1345']);
  });

  it('uses another way for a packet that no host need make smaller', () => {
    const net = network({ LONG });
    net.mtus.set('13', 1280);
    expect([net.send(1, toFive({ size: 1240 })), net.send(1, toFive())]).toEqual(['125', '1345']);
  });

  it('relays Time Exceeded to the host, and falls back from a router without ERP', () => {
    const net = network({ LONG });
    net.send(1, toFive());
    const sent = net.data[0]!.packet;
    net.send(1, icmpError(sent, bytes('fd00:3::1'), 'timeExceeded')!, 3);
    expect([net.messages, net.arrived[0]!.subarray(48)]).toEqual([
      ['fd00:3::1 3/0 0'],
      afterHops(toFive(), 1),
    ]);
    net.send(1, icmpError(sent, bytes('fd00:3::1'), 'parameterProblem', 42)!, 3);
    expect(net.send(1, toFive())).toBe('125');
  });

  it('ignores Address Unreachable that is older than a completed setup', () => {
    const net = network({ r: { ...LONG, setup: true } });
    net.send(1, toFive());
    const late = icmpError(net.data[0]!.packet, bytes('fd00:3::1'), 'hostUnreachable')!;
    const pathAfter = (now: number) => {
      net.now = now;
      net.send(1, late, 3);
      return net.send(1, toFive());
    };
    expect([pathAfter(2999), pathAfter(3000)]).toEqual(['1345', '125']);
  });

  it('ignores a damaged message, and one about a route that is not its own', () => {
    const net = network({ LONG });
    net.send(1, toFive());
    const sent = net.data[0]!.packet;
    const about = (packet: Uint8Array) => icmpError(packet, bytes('fd00:3::e'), [100, 1])!;
    for (const message of [about(sent).fill(0, 42, 44), about(Uint8Array.from(sent).fill(9, 91, 92))]) {
      net.send(1, message, 3);
      expect(net.drops).toEqual(['1 unknown-message']);
    }
    expect(net.send(1, toFive())).toBe('1345');
  });

  it('hands a message to the shard that sent the packet', () => {
    const net = network({ LONG });
    net.send(1, toFive());
    const edge = edgeSide(erpConfig({ address: 'fd00:1::e', accept: { sources: '::/0' } }), () => {});
    const key = (packet: Uint8Array) => edge.dispatch({ bytes: packet, port: TUN_PORT, link: 0 });
    expect(key(toFive())).toBeGreaterThan(0);
    expect(key(icmpError(net.data[0]!.packet, bytes('fd00:3::e'), [100, 1])!)).toBe(key(toFive()));
  });
});

describe('what an operator sees', () => {
  it('is the sum of the shards, and the worst state', () => {
    const [healthy, failed] = [network({ r: { ...LONG, setup: true } }), network({ r: LONG })];
    failed.cut('34');
    const [one, other] = [healthy, failed].map(
      (net) => net.send(1, toFive()) && net.routers.get(1)!.router,
    ) as ErpRouter[];
    expect(mergedErpRoutes([other!.views(0), one!.views(0)])).toMatchObject([
      { state: 'infeasible', reason: 'directions-failed at fd00:3::e', mtu: null, flows: 1, packets: 2 },
    ]);
    expect(other!.samples(0)).toContainEqual(['mirrorball_erp_infeasible_routes', 1]);
    expect(healthy.routers.get(4)!.router.samples(0)).toContainEqual([
      'mirrorball_erp_flows',
      1,
      { kind: 'transit' },
    ]);
  });
});

describe('any input', () => {
  it('arrives whole by any loose route, through restarts and expiry, at the latest on the second try', async () => {
    const hops = fc.shuffledSubarray([2, 3, 4, 5, 6, 7], { minLength: 1 });
    const events = fc.array(
      fc.record({ restart: fc.integer({ min: 1, max: 7 }), wait: fc.nat(70_000), flowLabel: fc.nat(2) }),
      { maxLength: 4 },
    );
    await fc.assert(
      fc.property(hops, fc.boolean(), events, (route, setup, steps) => {
        const net = network({ r: { hops: route.map((n) => `fd00:${n}::e`), setup } });
        for (const { restart, wait, flowLabel } of steps) {
          net.restart(restart);
          net.now += wait;
          net.send(1, toFive({ flowLabel }));
          const path = net.send(1, toFive({ flowLabel }));
          expect(path).toMatch(new RegExp(route.join('.*')));
          expect(net.arrived).toEqual([afterHops(toFive({ flowLabel }), path.length)]);
        }
      }),
      { numRuns: 30 },
    );
  });

  it('is forwarded well formed or dropped with a reason, however it is damaged', async () => {
    const net = network({ r: { ...LONG, setup: true } }, { 3: { transit: { port: 25, action: 'reject' } } });
    net.send(1, toFive({ flowLabel: 1 }));
    const [sent, answer] = [net.data[0]!.packet, net.wire.at(-1)!.packet];
    const damage = fc.array(fc.tuple(fc.integer({ min: 40, max: 110 }), fc.nat(255)), { maxLength: 4 });
    await fc.assert(
      fc.property(fc.boolean(), damage, fc.integer({ min: 40, max: 300 }), (data, changes, length) => {
        const packet = (data ? sent : answer).slice(0, length);
        for (const [at, value] of changes) packet[at] = value;
        ip.setUint16At(packet, 4, packet.length - 40);
        net.send(data ? 3 : 1, packet, data ? 1 : 3);
        for (const { packet: out } of net.wire) expect(ip.lengthOf(out)).toBe(out.length);
        if (data) expect(net.arrived.length + net.drops.length).toBeGreaterThan(0);
      }),
      { numRuns: 1000 },
    );
  });
});

describe('the configuration', () => {
  it.each([
    [{ address: 'fe80::1' }, 'cannot be routed'],
    [{ memberOf: 'fd00::e' }, 'must differ'],
    [{ routes: { r: { hops: 'AS65002' } } }, 'Add it to erp.domains'],
    [{ routes: { r: { hops: ['fd00::1', 'fd00::2', 'FD00:0::1'] } } }, 'named twice'],
    [{ routes: { r: { hops: ['fd00::1', 'strict'] } } }, 'end the route'],
    [
      { routes: { r: { hops: Array.from({ length: 22 }, (_, n) => `fd00::1:${n}`) } } },
      'the limit is 21 hops',
    ],
    [{ nest: { toward: '::/0', routes: 'r' } }, 'there is no route "r"'],
    [{ transit: { through: 65_002, action: 'reject' } }, 'Add it to erp.domains'],
    [{ neighbors: { via: 'fd00::1', address: 'fd00::1' } }, 'on an interface'],
  ])('refuses %j', (change, words) => {
    expect(() => erpConfig({ address: 'fd00::e', accept: { sources: '::/0' }, ...change })).toThrow(words);
  });
});
