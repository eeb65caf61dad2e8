import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { Consumer } from '../../feed/consumer.ts';
import { WINDOW_BYTES } from '../../feed/messages.ts';
import { Producer } from '../../feed/producer.ts';
import { IPV4_UNICAST } from '../../net/family.ts';
import { BEST, RouteTable } from '../route-table.ts';
import { Selector } from '../selector.ts';
import { marksByName, putPath, rowsByName } from '../table.fixture.ts';
import { ALL_PATHS } from './messages.ts';
import { RouteCursor } from './route-cursor.ts';
import { readSection } from './route-reader.ts';
import { SliceCopy } from './slice-copy.ts';
import { TableCursor } from './table-cursor.ts';

const slice = { index: 0, count: 1 };
const PEER = '10.0.0.1';
const prefixNumbered = (n) => `${11 + (n >> 16)}.${(n >> 8) & 255}.${n & 255}.0/24`;

/** A table and its copy, joined by a feed whose batches wait in `inFlight`. */
function feed() {
  const [table, copy] = [new RouteTable(IPV4_UNICAST), new RouteTable(IPV4_UNICAST)];
  const [selector, sink, inFlight] = [new Selector(table), new SliceCopy(copy, slice), []];
  const open = () =>
    new RouteCursor([new TableCursor(table, { kind: 'selected', slice, depth: ALL_PATHS })], null);
  const keep = (section) => ({ ...section, routes: section.routes.slice() });
  const producer = new Producer(open, (message) =>
    inFlight.push(
      message.payload ? { ...message, payload: { sections: message.payload.sections.map(keep) } } : message,
    ),
  );
  const replica = {
    begin: () => sink.beginSnapshot(),
    apply: ({ sections }) => sections.forEach((section) => readSection(copy, section, sink)),
    complete: () => sink.endSnapshot(),
  };
  const consumer = new Consumer(
    replica,
    () => null,
    (want) => producer.receive(want),
  );
  const produce = () => {
    selector.settle(0);
    while (producer.pump());
  };
  const deliver = (afterEach = () => {}) => {
    for (produce(); inFlight.length > 0; produce()) {
      consumer.receive(inFlight.shift());
      sink.sweep(Infinity);
      afterEach();
    }
  };
  consumer.heartbeat();
  return { table, copy, consumer, inFlight, produce, deliver };
}

test('a consumer that stalls costs one window, and no withdrawn path that it never had', () => {
  const { table, copy, inFlight, produce, deliver } = feed();
  for (let n = 0; n < 60_000; n++) putPath(table, prefixNumbered(n), PEER, 0, n);
  produce();
  const sent = inFlight.reduce((sum, { bytes }) => sum + bytes, 0);
  expect(sent).toBeGreaterThanOrEqual(WINDOW_BYTES);
  expect(sent).toBeLessThan(1.2 * WINDOW_BYTES);
  const batches = inFlight.length;
  deliver();
  for (let n = 0; n < 60_000; n++) putPath(table, prefixNumbered(n), PEER, 0, n + 1);
  for (let n = 60_000; n < 120_000; n++) {
    const row = putPath(table, prefixNumbered(n), PEER, 0, n);
    produce();
    table.withdraw(row);
  }
  expect(inFlight.length).toBeLessThanOrEqual(batches);
  expect(table.end).toBeLessThan(60_010);
  deliver();
  expect(marksByName(copy)).toEqual(marksByName(table));
});

test('the loss of the last batch is noticed at the next heartbeat', () => {
  const { table, copy, consumer, inFlight, produce, deliver } = feed();
  const row = putPath(table, '10.0.0.0/8', PEER, 0, 1);
  deliver();
  table.withdraw(row);
  produce();
  inFlight.pop();
  consumer.heartbeat();
  deliver();
  expect([copy.paths, consumer.resyncs]).toEqual([0, 1]);
});

test('a prefix with more paths than a batch holds always has a best path', () => {
  const { table, copy, deliver } = feed();
  const putMany = (first) =>
    Array.from({ length: 3000 }, (_, n) => putPath(table, '10.0.0.0/8', PEER, first + n, first + n, 200));
  const old = putMany(1);
  deliver();
  putMany(5000);
  for (const row of old) table.withdraw(row);
  const bests = [];
  deliver(() =>
    bests.push([...rowsByName(copy)].filter(([, row]) => copy.rank(row) === BEST).map(([name]) => name)),
  );
  expect(bests.length).toBeGreaterThan(2);
  expect(new Set(bests.map(String))).toEqual(new Set([`10.0.0.0/8 ${PEER} 5000`]));
  expect(marksByName(copy)).toEqual(marksByName(table));
});

test('a damaged section is refused or applied, and leaves no reference behind', () => {
  const { table, inFlight, produce } = feed();
  for (let n = 0; n < 6; n++) putPath(table, prefixNumbered(n >> 1), PEER, n & 1, n % 3);
  produce();
  const [section] = inFlight[0].payload.sections;
  const damage = fc.array(fc.tuple(fc.nat(section.routes.length - 1), fc.nat(255)), { maxLength: 3 });
  const property = fc.property(damage, fc.nat(section.routes.length), (changes, cut) => {
    const copy = new RouteTable(IPV4_UNICAST);
    const routes = section.routes.slice(0, cut % 2 ? cut : undefined);
    for (const [at, value] of changes) routes[at] = value;
    try {
      readSection(copy, { ...section, routes }, new SliceCopy(copy, slice));
    } catch (error) {
      expect(error).toBeInstanceOf(RangeError);
    }
    for (const row of rowsByName(copy).values()) copy.withdraw(row);
    expect([copy.prefixes.size, copy.pool.size, copy.sources.find(PEER)]).toEqual([0, 0, undefined]);
  });
  return fc.assert(property, { numRuns: 2000 });
});
