import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { KernelTable } from '../../linux/netlink/kernel-table.ts';
import { contains, parseAddress, parsePrefix } from '../../net/address.ts';
import { viewOf } from '../../net/bytes.ts';
import { FAMILIES, IPV4_UNICAST } from '../../net/family.ts';
import { Draft } from '../../policy/draft.ts';
import { NONE } from '../key-table.ts';
import { COST_AT, NEXT_HOP_AT, NEXT_HOP_LENGTH_AT } from '../path.ts';
import { BEST, RouteTable } from '../route-table.ts';
import { NextHops } from './next-hops.ts';

const QUIET = { debug() {}, info() {}, warn() {}, error() {} };
const ALL = {
  resolve: true,
  through: ['connected', 'static', 'kernel', 'bgp'],
  viaDefault: false,
  kernelTable: 254,
};
const keyOf = (prefix) => viewOf(IPV4_UNICAST.encodeKey(parsePrefix(prefix)));

/** An edge with one peer for each prefix, whose accepted routes come back as selected. */
function rig(nextHops = ALL, statics = [], adjacent = false) {
  const selected = FAMILIES.map((family) => new RouteTable(family));
  const [table, received, costs, due] = [selected[0], new Map(), new Map(), new Set()];
  const address = { link: 1, local: parseAddress('10.0.0.1'), network: parsePrefix('10.0.0.0/30') };
  const kernel = { table: new KernelTable([{ index: 1, up: true }], [address]), loaded: true, close() {} };
  const reimport = (peer) => (peer ? [peer] : [...received.keys()]).forEach((each) => due.add(each));
  const watchKernel = (_table, listener) => Object.assign(kernel, { listener });
  const hops = new NextHops(selected, { log: QUIET, now: () => 0, wake() {}, reimport, watchKernel });
  hops.configure({ nextHops, static: statics });

  const judge = (prefix) => {
    const bytes = parseAddress(received.get(prefix));
    const set = viewOf(Uint8Array.of(...new Uint8Array(NEXT_HOP_AT), ...bytes));
    set.setUint8(NEXT_HOP_LENGTH_AT, bytes.length);
    const draft = new Draft();
    draft.prefix.recall(keyOf(prefix), 0);
    const refusal = draft.pass([hops.stageFor(prefix, IPV4_UNICAST, adjacent)], set, 0, set.byteLength);
    return { prefix, set, cost: refusal ? null : draft.set.getUint32(COST_AT) };
  };
  const select = ({ prefix, set, cost }) => {
    const source = table.sources.hold(prefix);
    const attributes = table.pool.intern(set, 0, set.byteLength);
    const id = table.prefixes.find(keyOf(prefix), 0);
    if (cost !== null)
      table.setRank(
        table.put(table.prefixes.intern(keyOf(prefix), 0), source, 0, attributes, attributes),
        BEST,
      );
    else if (id !== NONE) table.withdraw(table.first(id));
    costs.set(prefix, cost);
  };
  /** All routes move at once, as they do across the bus, which is what lets a loop form. */
  const settle = () => {
    for (let round = 0; hops.work(false) || due.size > 0; round++) {
      expect(round, 'it comes to rest').toBeLessThan(50);
      const verdicts = [...due].map(judge);
      due.clear();
      verdicts.forEach(select);
    }
    return Object.fromEntries(costs);
  };
  const receive = (prefix, nextHop) => (received.set(prefix, nextHop), due.add(prefix));
  const route = (text, metric, type = 'unicast') => {
    const [prefix, via] = [parsePrefix(text), [{ link: 1, gateway: parseAddress('10.0.0.2') }]];
    const change = {
      prefix,
      table: 254,
      protocol: 3,
      type,
      metric: metric ?? 0,
      hops: type === 'unicast' ? via : [],
    };
    const before = kernel.table.route(prefix);
    if (before) kernel.table.apply({ route: before, action: 'delete' });
    if (metric !== null) kernel.table.add(change);
    kernel.listener(prefix);
  };
  return { receive, route, settle, received };
}

test('each kind of route resolves, and what must not does not', () => {
  const { receive, route, settle } = rig(ALL, [
    { prefix: '10.5.0.0/16', via: '10.6.0.1', cost: 7 },
    { prefix: '10.7.0.0/16', via: '10.7.0.1', cost: 0 },
    { prefix: '10.8.0.0/16', via: null, cost: 3 },
  ]);
  route('0.0.0.0/0', 1);
  route('10.6.0.0/16', 20);
  route('10.6.1.0/24', 0, 'unreachable');
  const cases = {
    '10.0.0.2': 0,
    '10.0.0.1': null,
    '10.5.0.1': 27,
    '10.6.1.1': null,
    '10.7.0.1': null,
    '10.8.0.1': 3,
    '10.9.0.1': null,
    '::ffff:10.6.0.1': 20,
    'fe80::1': 0,
  };
  for (const [n, nextHop] of Object.keys(cases).entries()) receive(`192.0.${n}.0/24`, nextHop);
  expect(Object.values(settle())).toEqual(Object.values(cases));
});

test("an adjacent peer's next hop must be on a connected subnet (RFC 4271 §6.3)", () => {
  const { receive, route, settle } = rig(ALL, [], true);
  route('10.0.0.0/8', 5);
  receive('192.0.1.0/24', '10.0.0.2');
  receive('192.0.2.0/24', '10.6.0.1');
  expect(Object.values(settle())).toEqual([0, null]);
});

test('of two routes that would resolve through each other, one gives way for good', () => {
  const { receive, route, settle } = rig();
  route('10.0.0.0/8', 5);
  receive('10.1.0.0/16', '10.2.0.1');
  receive('10.2.0.0/16', '10.1.0.1');
  expect(settle()).toEqual({ '10.1.0.0/16': 5, '10.2.0.0/16': null });
  route('10.0.0.0/8', null);
  expect(settle()).toEqual({ '10.1.0.0/16': null, '10.2.0.0/16': null });
});

/** The cost by longest match through these routes; null at a dead end or a loop. */
function walk(address, kernel, bgp, seen = []) {
  const routes = [...[...kernel].filter(([, metric]) => metric !== null), ...bgp];
  const [match] = routes
    .filter(([prefix]) => contains(parsePrefix(prefix), parseAddress(address)))
    .sort(([a], [b]) => parsePrefix(b).length - parsePrefix(a).length);
  if (!match || seen.includes(address)) return null;
  return typeof match[1] === 'number' ? match[1] : walk(match[1], kernel, bgp, [...seen, address]);
}

const prefix = fc.constantFrom(
  '10.0.0.0/8',
  '10.2.0.0/15',
  '10.1.0.0/16',
  '10.2.0.0/16',
  '10.3.0.0/16',
  '10.1.1.0/24',
);
const nextHop = fc.constantFrom('10.1.0.1', '10.1.1.1', '10.2.0.1', '10.3.0.1', '10.4.0.1');
const change = fc.record({
  prefix,
  to: fc.oneof(nextHop, nextHop, fc.option(fc.nat(9), { freq: 3 })),
  pause: fc.boolean(),
});

test('it comes to rest with exactly the routes that would forward, each at its cost', () =>
  fc.assert(
    fc.property(fc.array(change, { maxLength: 25, size: 'max' }), (changes) => {
      const { receive, route, settle, received } = rig();
      const kernel = new Map();
      for (const { prefix: text, to, pause } of changes) {
        if (typeof to === 'string') receive(text, to);
        else route(text, kernel.set(text, to).get(text));
        if (pause) settle();
      }
      const costs = settle();
      const accepted = [...received].filter(([text]) => costs[text] !== null);
      for (const [text, address] of received) {
        const installed = new Map(accepted).set(text, address);
        const without = walk(address, kernel, accepted);
        expect(costs[text], text).toBe(without === null ? null : walk(address, kernel, installed));
      }
    }),
    { numRuns: 300 },
  ));

test('routes that were refused are judged again when the kernel can no longer be read', () => {
  let reimports = 0;
  const watchKernel = () => {
    throw new Error('no netlink');
  };
  const hops = new NextHops([], {
    log: QUIET,
    now: () => 0,
    wake() {},
    reimport: () => reimports++,
    watchKernel,
  });
  hops.configure({ nextHops: { ...ALL, through: ['static'] }, static: [] });
  hops.configure({ nextHops: ALL, static: [] });
  expect(reimports).toBe(2);
});
