import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { Framer } from '../../shared/bgp/framer.ts';
import { bytesOf, viewOf } from '../../shared/net/bytes.ts';
import { UpdateWalker } from '../peer/update-walker.ts';
import { identifierOf, wordBytes } from '../workload/attributes.ts';
import { generateTable } from '../workload/generate.ts';
import { Offers } from '../workload/offers.ts';
import { UpdateWriter } from '../workload/update-writer.ts';
import { Checker, Meter } from './checker.ts';
import { mergeDelays, noDelays, quantileMs, recordDelay } from './delays.ts';
import { Goal } from './holdings.ts';

const sized = (bytes) => [bytes.length >> 8, bytes.length & 0xff, ...bytes];

/** A plain reflector: it reads what feeders send, and writes one UPDATE for each route. */
class Reflector {
  paths = new Map();

  hear(feeder, messages) {
    let attributes;
    const name = (family, bytes, start, end) =>
      `${feeder} ${family.afi} ${bytesOf(bytes, start, end).join()}`;
    const visitor = {
      begin: () => (attributes = []),
      attribute: (type, flags, bytes, start, end) =>
        attributes.push([flags, type, [...bytesOf(bytes, start, end)]]),
      withdraw: (family, _, ...key) => this.paths.delete(name(family, ...key)),
      announce: (family, _, ...key) => {
        const reflected = [
          ...attributes,
          [0x80, 9, wordBytes([identifierOf(feeder)])],
          [0x80, 10, [1, 2, 3, 4]],
        ];
        const localPref = Buffer.from(attributes.find(([, type]) => type === 5)[2]).readUInt32BE();
        const path = { feeder, afi: family.afi, key: [...bytesOf(...key)], localPref, attributes: reflected };
        this.paths.set(name(family, ...key), path);
      },
    };
    const walker = new UpdateWalker(visitor, false);
    new Framer().push(messages, { message: (_, ...body) => (walker.walk(...body), true) });
  }

  routes(addPath) {
    const all = [...this.paths.values()].sort((a, b) => a.localPref - b.localPref);
    return addPath ? all : [...new Map(all.map((path) => [`${path.afi} ${path.key}`, path])).values()];
  }
}

function announce(checker, { feeder, afi, key, attributes }, addPath, now = 1) {
  const nlri = addPath ? [...wordBytes([feeder + 7]), ...key] : key;
  const encoded = attributes.toReversed().flatMap(([flags, type, value]) => {
    const whole = type === 14 ? [0, 2, 1, value.length, ...value, 0, ...nlri] : value;
    return [flags | 0x10, type, ...sized(whole)];
  });
  const body = Uint8Array.from([0, 0, ...sized(encoded), ...(afi === 1 ? nlri : [])]);
  checker.update(viewOf(body), 0, body.length, now);
}

function withdraw(checker, { feeder, afi, key }, addPath) {
  const nlri = addPath ? [...wordBytes([feeder + 7]), ...key] : key;
  const body = Uint8Array.from([0, 0, ...sized([0x90, 15, ...sized([0, afi, 1, ...nlri])])]);
  checker.update(viewOf(body), 0, body.length, 1);
}

function converged({ seed, feeders, paths, addPath, peer, changes, prefixes = 30, shape = 'internet' }) {
  const families = ['ipv4-unicast', 'ipv6-unicast'];
  const table = generateTable({ shape, prefixes, anycast: 2, feeders, paths, families, seed });
  const offers = new Offers(table, {
    feeders,
    paths: Math.min(paths, feeders),
    anycast: { prefixes: 2, paths: feeders },
  });
  const [writer, reflector, goal, meter] = [
    new UpdateWriter(offers),
    new Reflector(),
    new Goal(offers, addPath),
    new Meter(),
  ];
  offers.live.fill(1);
  offers.renew(1);
  for (let feeder = 0; feeder < feeders; feeder++) reflector.hear(feeder, writer.announcements(feeder));
  offers.live[0] = 0;
  reflector.hear(0, writer.withdrawals(0));
  for (const change of offers.churn(changes, seed)) {
    reflector.hear(offers.feederOf(change.prefix, change.rank), writer.change(change, 1000));
  }
  goal.update();
  const checker = new Checker(goal, peer, false, meter);
  const routes = reflector.routes(addPath);
  for (const route of routes) announce(checker, route, addPath, 3500);
  return { checker, meter, reflector, routes: routes.filter(({ feeder }) => feeder !== peer) };
}

const runs = fc.record({
  seed: fc.nat(),
  feeders: fc.integer({ min: 3, max: 7 }),
  paths: fc.integer({ min: 1, max: 4 }),
  addPath: fc.boolean(),
  peer: fc.nat(7),
  changes: fc.nat(20),
});

test('the routes of a plain reflector are right, and any one missing route or changed bit is wrong', () => {
  return fc.assert(
    fc.property(runs, fc.nat(), fc.nat(), (run, which, where) => {
      const { checker, routes } = converged(run);
      expect([checker.wrong, checker.explain()]).toEqual([0, null]);
      const route = routes[which % routes.length];
      withdraw(checker, route, run.addPath);
      expect(checker.wrong).toBe(1);
      // The cluster id and the time in a stamp are the only bytes that may be anything.
      const spots = route.attributes.flatMap(([, type, value], n) =>
        type === 10 ? [] : value.slice(0, type === 32 ? 8 : undefined).map((_, at) => [n, at]),
      );
      const [n, at] = spots[where % spots.length];
      const damaged = structuredClone(route);
      damaged.attributes[n][2][at] ^= 1 << (where % 8);
      announce(checker, damaged, run.addPath);
      expect(checker.wrong).toBe(1);
      announce(checker, route, run.addPath);
      expect(checker.wrong).toBe(0);
    }),
  );
});

const FIXED = { seed: 1, feeders: 4, paths: 3, addPath: false, peer: 9, changes: 0 };

test('the right count is not enough: a worse path, a lost attribute and a foreign prefix are each named', () => {
  const { checker, reflector, routes } = converged(FIXED);
  const [route] = routes;
  const worse = reflector.routes(true).find((path) => !routes.includes(path));
  announce(checker, worse, false);
  expect(checker.explain()).toMatch(/^holds \S+ with the wrong attributes$/);
  for (const right of routes) announce(checker, right, false);
  announce(checker, { ...route, attributes: route.attributes.filter(([, type]) => type !== 10) }, false);
  expect(checker.wrong).toBe(1);
  withdraw(checker, route, false);
  expect(checker.explain()).toMatch(/^lacks /);
  const foreign = { ...routes.find(({ afi }) => afi === 1), key: [24, 192, 0, 2] };
  announce(checker, foreign, false);
  expect([checker.wrong, checker.explain()]).toEqual([2, 'holds 192.0.2.0/24, which no peer announced']);
  withdraw(checker, foreign, false);
  expect(checker.wrong).toBe(1);
});

test('with ADD-PATH, a path held twice is wrong until one copy is withdrawn', () => {
  const { checker, routes } = converged({ ...FIXED, addPath: true });
  for (const route of routes)
    for (const feeder of [50, 51]) announce(checker, { ...route, feeder: route.feeder * 9 + feeder }, true);
  for (const route of routes) withdraw(checker, route, true);
  expect(checker.wrong).toBe(32);
  for (const route of routes) withdraw(checker, { ...route, feeder: route.feeder * 9 + 50 }, true);
  expect(checker.wrong).toBe(0);
});

test('groups that fill several UPDATEs arrive whole', () => {
  const { checker, routes } = converged({ ...FIXED, shape: 'fleet', feeders: 2, paths: 2, prefixes: 4000 });
  expect([checker.wrong, routes.length]).toEqual([0, 4002]);
});

test('a changed route is timed from its stamp', () => {
  const { meter } = converged({ ...FIXED, changes: 500 });
  expect(quantileMs(meter.delays, 1)).toBe(2.5);
});

test('any bytes end in an error that says what is malformed, or in none', () => {
  const { checker } = converged(FIXED);
  return fc.assert(
    fc.property(fc.uint8Array({ max: 16, maxLength: 30 }), (tail) => {
      const body = Uint8Array.of(0, 0, 0, ...tail);
      try {
        checker.update(viewOf(body), 0, body.length, 1);
      } catch (error) {
        expect(error.message).toMatch(/UPDATE/);
      }
    }),
    { numRuns: 1000 },
  );
});

test('quantiles of merged delays are within 1% of those of the sorted list', () => {
  return fc.assert(
    fc.property(fc.array(fc.integer({ min: 1, max: 1e9 }), { minLength: 1 }), (values) => {
      const parts = [noDelays(), noDelays()];
      values.forEach((value, n) => recordDelay(parts[n % 2], value, 1));
      const sorted = values.toSorted((a, b) => a - b);
      for (const share of [0.5, 0.99, 1]) {
        const exact = sorted[Math.ceil(share * sorted.length) - 1] / 1000;
        expect(Math.abs(quantileMs(mergeDelays(parts), share) / exact - 1)).toBeLessThan(0.01);
      }
    }),
  );
});
