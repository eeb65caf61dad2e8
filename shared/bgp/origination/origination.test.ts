import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { Roster } from '../../bus/roster.ts';
import { announced, withdrawn } from '../../control/announcements.ts';
import { contains, parsePrefix } from '../../net/address.ts';
import { viewOf } from '../../net/bytes.ts';
import { FAMILIES, formatKey } from '../../net/family.ts';
import { startOf } from '../../rib/attribute-pool.ts';
import { NONE } from '../../rib/key-table.ts';
import { RouteTable } from '../../rib/route-table.ts';
import { describeSet } from '../routes/path-view.ts';
import { Origination } from './origination.ts';
import { OwnRows } from './own-rows.ts';
import { ownSet } from './own-set.ts';

const ROUTER = { asn: 65_000, publicAsn: 65_000, id: 1, clusterId: 1 };
const QUIET = { debug() {}, info() {}, warn() {}, error() {} };

/** The partitions of one layout, on a bus that loses what `loses` says. */
class Layout {
  config = { originate: { networks: [], aggregates: [] }, static: [] };
  announced;
  loses = () => false;
  received = new Map();
  partitions = [];
  #roster = new Roster(10);
  #queue = [];
  #terms = 0;

  constructor(count) {
    for (let index = 0; index < count; index++) this.start(index, count);
  }

  start(index, count = this.partitions.length) {
    const claim = { index, count, term: ++this.#terms };
    const id = String(claim.term);
    const tables = FAMILIES.map((family) => new RouteTable(family));
    const send = (to, message) => this.loses() || this.#queue.push([id, to, structuredClone(message)]);
    const port = { id, roster: this.#roster, now: () => 0, send };
    const host = { port, router: ROUTER, log: QUIET, patienceMs: 1, current: true };
    this.#roster.hear({ id, name: `rib.${index}`, role: 'rib', startedAt: claim.term, claim, documents: {} });
    const [origination, rows] = [new Origination(tables, claim, host), new OwnRows(tables, claim, 0)];
    this.partitions[index] = { id, tables, host, origination, rows };
    for (const [prefix, attributes] of this.received) this.receive(prefix, attributes);
  }

  receive(prefix, attributes) {
    this.received.set(prefix, attributes);
    for (const { rows } of this.partitions)
      rows.set(prefix, attributes && { source: '192.0.2.1', set: ownSet(attributes, 2) });
  }

  round() {
    for (const { host, origination } of this.partitions) {
      Object.assign(host, { config: this.config, announced: this.announced });
      while (origination.work(true));
      origination.aggregation.exchange?.heartbeat();
    }
    for (const [from, to, message] of this.#queue.splice(0))
      this.partitions.find(({ id }) => id === to)?.origination.aggregation.exchange?.receive(from, message);
  }

  settle() {
    this.loses = () => false;
    for (let n = 0; n < 10; n++) this.round();
  }

  /** By `PREFIX SOURCE`. */
  paths(partitions = this.partitions) {
    const found = {};
    for (const table of partitions.flatMap(({ tables }) => tables)) {
      for (let row = 1; row < table.end; row++) {
        const set = table.attributes(row);
        if (set === NONE) continue;
        const name = `${formatKey(table.family, table.prefixes.bytes(table.prefix(row)))} ${table.source(row).key}`;
        expect(found).not.toHaveProperty([name]);
        found[name] = describeSet(table.pool.view, startOf(set), table.pool.endOf(set), true);
      }
    }
    return found;
  }
}

const within = (inner, outer) => {
  const [a, b] = [parsePrefix(inner), parsePrefix(outer)];
  return a.length > b.length && contains(b, a.address);
};
const distinct = (values) => [...new Set(values)];

/** What the manual says, from scratch. */
function model({ received, config }) {
  const routes = [...received].filter(([, attributes]) => attributes);
  const wanted = Object.fromEntries(routes.map(([prefix]) => [`${prefix} 192.0.2.1`, {}]));
  const hiding = [];
  for (const { prefix, asSet, ignoreMed, summaryOnly } of config.originate.aggregates) {
    const own = routes.filter(([inner]) => within(inner, prefix)).map(([, attributes]) => attributes);
    if (own.length === 0 || (!ignoreMed && distinct(own.map(({ med = 0 }) => med)).length > 1)) continue;
    if (summaryOnly) hiding.push(prefix);
    const nextHops = distinct(own.map(({ nextHop }) => nextHop));
    const all = (key) =>
      asSet
        ? distinct(own.flatMap((attributes) => attributes[key]))
            .map(String)
            .sort()
        : [];
    wanted[`${prefix} aggregate`] = {
      origin: ['incomplete', 'egp', 'igp'].find((worst) => own.some(({ origin }) => origin === worst)),
      nextHop: nextHops.length === 1 ? nextHops[0] : null,
      atomic: !asSet,
      asns: all('asPath'),
      communities: all('communities').filter((community) => community !== 'blackhole'),
    };
  }
  for (const [name, path] of Object.entries(wanted))
    path.summarized = hiding.some((outer) => within(name.split(' ')[0], outer));
  return wanted;
}

function outline(paths) {
  const of = (name, { origin, nextHop, atomicAggregate, asPath, communities = [], summarized = false }) => ({
    summarized,
    ...(name.endsWith('aggregate') && {
      origin,
      nextHop,
      atomic: atomicAggregate ?? false,
      asns: distinct(asPath.match(/\d+/g) ?? [])
        .map(String)
        .sort(),
      communities,
    }),
  });
  return Object.fromEntries(Object.entries(paths).map(([name, path]) => [name, of(name, path)]));
}

const SHORT = ['0.0.0.0/0', '10.0.0.0/8', '10.0.0.0/14', '10.1.0.0/16', '10.1.0.0/20', '2001::/16'];
const LONG = ['10.1.1.0/24', '10.1.200.0/24', '10.2.0.0/16', '10.3.1.0/24', '10.9.0.0/24', '11.0.0.0/24'];
const prefix = fc.constantFrom(...SHORT.slice(1), ...LONG, ...LONG, '2001:db8::/32', '2001:1::/48');
const attributes = fc.record(
  {
    nextHop: fc.constantFrom('2001:db8::1', '2001:db8::1', '2001:db8::2'),
    origin: fc.constantFrom('igp', 'egp', 'incomplete'),
    asPath: fc.array(fc.integer({ min: 1, max: 5 }), { maxLength: 3 }),
    communities: fc.subarray(['1:1', '1:2', 'blackhole']),
    med: fc.constantFrom(0, 0, 1),
  },
  { requiredKeys: ['nextHop', 'origin', 'asPath', 'communities'] },
);
const aggregates = fc.uniqueArray(
  fc.record({
    prefix: fc.constantFrom(...SHORT),
    summaryOnly: fc.boolean(),
    asSet: fc.boolean(),
    ignoreMed: fc.boolean(),
  }),
  { selector: (aggregate) => aggregate.prefix },
);
const configured = (list) => ({ originate: { networks: [], aggregates: list }, static: [] });
const step = fc.oneof(
  { weight: 8, arbitrary: fc.record({ prefix, attributes: fc.option(attributes, { nil: undefined }) }) },
  { weight: 1, arbitrary: fc.record({ aggregates }) },
  { weight: 1, arbitrary: fc.record({ kill: fc.nat() }) },
);
const history = [aggregates, fc.array(step, { maxLength: 40, size: 'max' }), fc.integer({ min: 1, max: 4 })];

function play(initial, steps, count, losses = []) {
  let sent = 0;
  const layout = new Layout(count);
  layout.config = configured(initial);
  layout.loses = () => losses[sent++];
  for (const change of steps) {
    if (change.prefix) layout.receive(change.prefix, change.attributes);
    else if (change.aggregates) layout.config = configured(change.aggregates);
    else layout.start(change.kill % count);
    layout.round();
  }
  layout.settle();
  return layout;
}

test('after changes, reloads, kills and lost messages, the aggregates are those of the model in any layout', () =>
  fc.assert(
    fc.property(
      ...history,
      fc.array(fc.boolean(), { minLength: 200, maxLength: 200 }),
      (initial, steps, count, losses) => {
        const layout = play(initial, steps, count, losses);
        expect(outline(layout.paths())).toEqual(model(layout));
        expect(layout.paths()).toEqual(play(initial, steps, 1).paths());
        for (const key of layout.received.keys()) layout.receive(key, undefined);
        layout.settle();
        const tables = layout.partitions.flatMap((partition) => partition.tables);
        expect(tables.filter(({ prefixes, pool }) => prefixes.size + pool.size > 0)).toEqual([]);
      },
    ),
    { numRuns: 50 },
  ));

test('a new partition is ready only with what its predecessor had, and the others never waver', () =>
  fc.assert(
    fc.property(...history, fc.nat(), (initial, steps, count, victim) => {
      const layout = play(initial, steps, count);
      const before = layout.partitions.map((partition) => layout.paths([partition]));
      layout.start(victim % count);
      for (let n = 0; n < 8; n++) {
        layout.round();
        for (const [index, partition] of layout.partitions.entries())
          if (partition.origination.ready) expect(layout.paths([partition])).toEqual(before[index]);
      }
      expect(layout.partitions.every(({ origination }) => origination.ready)).toBe(true);
    }),
    { numRuns: 50 },
  ));

test('a changed contributor is all that is looked at', () => {
  const layout = new Layout(1);
  layout.config = configured([{ prefix: '10.0.0.0/8', summaryOnly: true, asSet: true, ignoreMed: false }]);
  for (let n = 0; n < 2000; n++) layout.receive(`10.${n >> 8}.${n & 255}.0/24`, { asPath: [1] });
  layout.settle();
  const [table] = layout.partitions[0].tables;
  const looked = new Set();
  const first = table.first.bind(table);
  table.first = (id) => (looked.add(id), first(id));
  layout.receive('10.3.3.0/24', { asPath: [1, 2] });
  layout.settle();
  const idOf = (text) => table.prefixes.find(viewOf(table.family.encodeKey(parsePrefix(text))), 0);
  expect(looked).toEqual(new Set([idOf('10.3.3.0/24'), idOf('10.0.0.0/8')]));
  expect(layout.paths()['10.0.0.0/8 aggregate'].asPath).toBe('1 {2}');
});

test('too many ASes make an aggregate brief, so that it still fits an UPDATE', () => {
  const layout = new Layout(2);
  layout.config = configured([{ prefix: '10.0.0.0/8', summaryOnly: true, asSet: true, ignoreMed: false }]);
  for (let n = 0; n < 256; n++) layout.receive(`10.${n}.0.0/16`, { asPath: [n + 1] });
  layout.settle();
  expect(layout.paths()['10.0.0.0/8 aggregate']).toMatchObject({ asPath: '', atomicAggregate: true });
});

test('each prefix has its last announcement, or else its network, or else its static route', () => {
  const some = fc.subarray(LONG);
  const calls = fc.array(fc.record({ prefixes: some, med: fc.option(fc.nat(2)) }));
  return fc.assert(
    fc.property(some, some, calls, (networks, statics, made) => {
      const layout = new Layout(3);
      layout.config = {
        originate: { networks: networks.map((text) => ({ prefix: text })), aggregates: [] },
        static: statics.map((text) => ({ prefix: text, announce: {} })),
      };
      const last = new Map();
      for (const { prefixes, med } of made) {
        const before = layout.announced;
        layout.announced =
          med === null ? withdrawn(before, prefixes) : announced(before, { attributes: { med }, prefixes });
        for (const text of prefixes) last.set(text, med);
        layout.round();
      }
      layout.round();
      const wanted = LONG.flatMap((text) => {
        if ((last.get(text) ?? null) !== null) return [[`${text} announced`, last.get(text)]];
        if (networks.includes(text)) return [[`${text} network`, undefined]];
        return statics.includes(text) ? [[`${text} static`, undefined]] : [];
      });
      expect(new Map(Object.entries(layout.paths()).map(([name, { med }]) => [name, med]))).toEqual(
        new Map(wanted),
      );
    }),
  );
});
