/** Whole networks, under any schedule. */
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { protocolOf } from '../net/ip.ts';
import { seededRandom } from '../net/random.ts';
import { datagram, Network } from './network.fixture.ts';

const NODES = [1, 2, 3, 4, 5, 6];
const node = fc.constantFrom(...NODES);
const pairs = fc.tuple(node, node).filter(([a, b]) => a !== b);
const orders = fc.shuffledSubarray(NODES, { minLength: NODES.length });
const joined = (links, kind, channels = ['a']) =>
  links.map((ends, n) => `${ends.join(kind)}/${channels[n % channels.length]}`).join(' ');
/** For the links in turn. */
const channels = fc.array(fc.constantFrom('a', 'a', 'b'), { minLength: 1, maxLength: 3 });
const chain = (order) => order.slice(1).map((to, n) => [order[n], to]);
/** A line through all nodes, and some short cuts. */
const connected = fc
  .tuple(orders, fc.array(pairs, { maxLength: 4 }), channels)
  .map(([order, more, used]) => joined([...chain(order), ...more], '-', used));
const datagrams = ({ delivered }) => delivered.filter(({ bytes }) => protocolOf(bytes) === 17);

/** As a program does that tries once a second. */
function getsThrough(network, from, to, tries) {
  for (let n = 0; n < tries; n++) {
    network.run(() => network.node(from).originate(datagram(from, to)), 1000);
    if (datagrams(network).some(({ node }) => node === to)) return true;
  }
  return false;
}

function expectSilence(network) {
  network.run(() => {}, 600_000);
  network.run(() => {}, 600_000);
  expect(network.wire).toEqual([]);
  for (const { link, discovery } of network.nodes.values())
    expect([link.size, discovery.buffer.size]).toEqual([0, 0]);
}

test('through moves and losses no packet goes astray or arrives twice, and calm brings a route', () => {
  const steps = fc.array(fc.tuple(connected, fc.array(pairs, { maxLength: 6 }), fc.nat(1500)), {
    minLength: 1,
    maxLength: 4,
  });
  return fc.assert(
    fc.property(steps, pairs, fc.boolean(), fc.nat(), (moves, [from, to], promiscuous, seed) => {
      const network = new Network(moves.map(([links]) => links).join(' '), { promiscuous });
      const [random, awaited] = [seededRandom(seed), new Set()];
      network.loses = () => random() < 0.2;
      for (const [links, traffic, ms] of moves) {
        network.rewire(links);
        for (const [source, destination] of traffic) {
          // Its length names a packet. The first few ride on requests.
          const size = 100 + 4 * awaited.size;
          awaited.add(`${destination} ${size}`);
          network.node(source).originate(datagram(source, destination, size));
        }
        network.clock.advance(ms);
      }
      network.loses = () => false;
      network.clock.advance(40_000);
      const arrived = datagrams(network).map(({ node, bytes }) => `${node} ${bytes.length}`);
      expect(arrived.filter((one) => !awaited.delete(one))).toEqual([]);
      expect(getsThrough(network, from, to, 10)).toBe(true);
      expectSilence(network);
    }),
    { numRuns: 40 },
  );
});

test.each([true, false])('any mesh of one-way links carries traffic, with oneWayLinks %s', (oneWayLinks) => {
  return fc.assert(
    fc.property(
      orders,
      fc.array(pairs, { maxLength: 6 }),
      channels,
      pairs,
      (order, more, used, [from, to]) => {
        const network = new Network(joined([...chain([...order, order[0]]), ...more], '>', used), {
          oneWayLinks,
        });
        expect(getsThrough(network, from, to, oneWayLinks ? 1 : 15)).toBe(true);
        network.run(() => {}, 20_000);
        for (let n = 0; n < 3; n++) expect(getsThrough(network, from, to, oneWayLinks ? 1 : 5)).toBe(true);
        expectSilence(network);
      },
    ),
    { numRuns: oneWayLinks ? 25 : 10 },
  );
});

test('many discoveries at once cost each node one rebroadcast of each', () => {
  const mesh = NODES.flatMap((a) => NODES.slice(a).map((b) => [a, b]));
  const network = new Network(joined(mesh, '-'));
  network.run(() => {
    for (let target = 100; target < 130; target++) network.node(1).originate(datagram(1, target));
  }, 400);
  expect(network.requests.filter(({ from }) => from !== 1)).toHaveLength(30 * 5);
});
