import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { rdiOfAs } from '../net/domain-identifier.ts';
import { aggregate, aggregateRdPaths } from './aggregation.ts';
import { enter, entryFault, identifiersOf, leave } from './confederations.ts';
import { constraintOn, distributeTo, hideFrom, passOn } from './distribution.ts';
import { firstRepeated, formatRdPath, isEntry } from './rd-path.ts';

const rdis = (...asns) => asns.map(rdiOfAs);
const show = (path) => formatRdPath(path).replaceAll('AS', '');
const TYPES = { '{': 1, '(': 3, '[': 4 };

/** The reverse of `show`. */
const path = (text) =>
  text
    .match(/[{([].*?[})\]]|\d+/g)
    .flatMap((part) => part.match(/\d+/g).map((asn) => ({ type: TYPES[part[0]] ?? 2, rdi: rdiOfAs(+asn) })));

/** Each confederation is followed by those that it is nested in. */
const member = (domain, ...nests) => ({
  domain: rdiOfAs(domain),
  capacity: 5,
  confederations: nests.map(([id, ...within]) => ({ id: rdiOfAs(id), within: rdis(...within) })),
});
const neighbor = (domain, ...confederations) => ({
  domain: rdiOfAs(domain),
  confederations: rdis(...confederations),
});
const route = (text, more = {}) => ({ preference: 7, path: path(text), hopCount: 1, capacity: 1, ...more });

describe('confederations', () => {
  test('are entered from the outside in, and otherwise by identifier', () => {
    const local = member(1, [30], [10, 40], [40], [20]);
    expect(show(enter([], local, []))).toBe('(20 30 40 10) 1');
    expect(show(enter(path('9 (40) 2'), local, rdis(40, 50)))).toBe('9 (40) 2 (10 20 30) 1');
  });

  test.each([
    ['none', '9 (10) 2 1', [[10]], [10], '9 (10) 2 1'],
    ['2', '9 (10) 2 1', [[10]], [], '9 10'],
    ['2, from a set', '9 [10] {1,2}', [[10]], [], '9 10'],
    ['3 i', '9 (10 20) 1', [[10], [20]], [20], '9 {10} (20) 1'],
    ['3 i, the later', '9 (10) 2 (20) 3 1', [[10], [20]], [10], '9 {20} (10) 2'],
    ['3 i, the earlier', '9 (10) 2 (20) 3 1', [[10], [20]], [20], '9 {10} (20) 3 1'],
    ['3 ii', '9 (10) 2 (11) 3 1', [[10], [11, 10]], [10], '9 (10) 2 11'],
    ['3 ii, in one segment', '(10 11) 1', [[10], [11, 10]], [10], '(10) 11'],
    ['3 ii and 2', '9 (10) 2 (11) 3 1', [[10], [11, 10]], [], '9 10'],
    ['3 iii', '(10 20 11) 1', [[10], [20], [11, 10]], [10, 20], '(10) {11} (20) 1'],
    ['3 iv', '[10,11] {1,2}', [[10], [11, 10]], [10], '[10] {11,1,2}'],
    ['3 v', '[10,20,11] {1,2}', [[10], [20], [11, 10]], [10, 20], '[10] {11} [20] {1,2}'],
  ])('are left by rule %s', (_, before, nests, theirs, after) => {
    expect(show(leave(path(before), member(1, ...nests), rdis(...theirs)))).toBe(after);
  });

  /** 100 holds 110, which holds 111; 200 holds 210, and overlaps them all, as does 300. */
  const NESTS = [[100], [110, 100], [111, 100, 110], [200], [210, 200], [300]];
  const memberships = fc.subarray(NESTS).map((chosen) => NESTS.filter(([id]) => chosen.flat().includes(id)));
  const walks = fc.array(memberships, { minLength: 1, maxLength: 7 });
  const asNeighbor = ({ domain, confederations }) => ({
    domain,
    confederations: confederations.map(({ id }) => id),
  });
  const refuses = (domain, hops) =>
    hops.some((hop) => !isEntry(hop) && identifiersOf(domain).includes(hop.rdi));

  /** Takes a route through each of the domains that it may go to. Each that it has been through must refuse it. */
  function follow(start, crossed, domains) {
    let [held, holder] = [start, crossed.at(-1)];
    for (const next of domains) {
      const to = asNeighbor(next);
      if (constraintOn(held, holder, to)) continue;
      const sent = passOn(held, holder, to).path;
      const from = asNeighbor(holder).confederations;
      expect([firstRepeated(sent), entryFault(sent, next, from), refuses(next, sent)]).toEqual([
        undefined,
        undefined,
        false,
      ]);
      [held, holder] = [{ ...held, path: enter(sent, next, from) }, next];
      for (const earlier of crossed)
        expect(refuses(earlier, leave(held.path, holder, asNeighbor(earlier).confederations))).toBe(true);
      crossed.push(next);
    }
    return held;
  }

  const domainsOf = (walk, first) => walk.map((nests, n) => member(first + n, ...nests));
  const originAt = (domain) => ({ ...route('1'), path: enter([], domain, []) });

  test('hide no loop, however they nest and overlap', () => {
    return fc.assert(
      fc.property(walks, (walk) => {
        const [origin, ...rest] = domainsOf(walk, 1);
        follow(originAt(origin), [origin], rest);
      }),
      { numRuns: 500 },
    );
  });

  test('hide none behind an aggregate either', () => {
    return fc.assert(
      fc.property(
        fc.array(walks, { minLength: 2, maxLength: 3 }),
        memberships,
        walks,
        (inward, nests, onward) => {
          const local = member(50, ...nests);
          const arrivals = inward.flatMap((walk, n) => {
            const [origin, ...rest] = domainsOf(walk, 1 + 10 * n);
            const crossed = [origin];
            const held = follow(originAt(origin), crossed, [...rest, local]);
            return crossed.at(-1) === local ? { held, crossed: crossed.slice(0, -1) } : [];
          });
          const routes = [originAt(local), ...arrivals.map(({ held }) => held)];
          const whole = aggregate(routes, local, '0'.repeat(32));
          follow(whole, [...arrivals.flatMap(({ crossed }) => crossed), local], domainsOf(onward, 60));
        },
      ),
      { numRuns: 500 },
    );
  });

  test('a route that has not entered ours is not sent', () => {
    expect(constraintOn(route('2 1'), member(1, [10]), neighbor(3))).toBe('its RD_PATH has not entered AS10');
  });
});

describe('distribution', () => {
  const local = member(1, [10]);
  const held = (more) => route('9 (10) 1', more);

  test('an external peer gets one more hop, no preference, and the worse capacity', () => {
    expect(passOn(held(), local, neighbor(2))).toMatchObject({ preference: 0, hopCount: 2, capacity: 5 });
    expect(passOn(held({ capacity: 9 }), local, neighbor(1, 10))).toEqual(held({ capacity: 9 }));
  });

  test.each([
    [{ include: rdis(1, 2) }, neighbor(2), true],
    [{ include: rdis(1, 20) }, neighbor(2, 20), true],
    [{ include: rdis(1, 3) }, neighbor(2), false],
    [{ include: [] }, neighbor(1, 10), false],
    [{ exclude: [] }, neighbor(2), true],
    [{ exclude: rdis(2) }, neighbor(2), false],
    [{ exclude: rdis(20) }, neighbor(2, 20), false],
    [{ hierarchical: 0 }, neighbor(2, 10, 20), true],
    [{ hierarchical: 0, include: rdis(1, 2) }, neighbor(2), false],
    [{ hierarchical: 1, exclude: rdis(2) }, neighbor(2, 10), false],
    [{ hopCount: 254 }, neighbor(2), true],
    [{ hopCount: 255 }, neighbor(2), false],
    [{ hopCount: 255 }, neighbor(1, 10), true],
    [{}, neighbor(9), false],
    [{}, neighbor(2, 9), false],
  ])('case %# of who may have a route', (more, to, allowed) => {
    expect(constraintOn(held(more), local, to) === undefined).toBe(allowed);
  });

  test.each([
    [1, [], undefined],
    [1, [20], undefined],
    [1, [10], 1],
    [1, [10, 11], 0],
    [0, [10], 0],
    [undefined, [10, 11], undefined],
  ])('HIERARCHICAL_RECORDING %s goes into %j as %s', (hierarchical, theirs, sent) => {
    expect(passOn(held({ hierarchical }), local, neighbor(2, ...theirs)).hierarchical).toBe(sent);
  });

  test.each([
    [distributeTo, {}, { include: rdis(1, 2, 10) }],
    [distributeTo, { include: rdis(9, 1, 2, 3) }, { include: rdis(1, 2) }],
    [distributeTo, { exclude: rdis(3) }, { include: [] }],
    [hideFrom, {}, { exclude: rdis(2) }],
    [hideFrom, { include: rdis(10, 2, 3) }, { include: rdis(10, 3) }],
    [hideFrom, { exclude: rdis(3) }, { exclude: rdis(3, 2) }],
    [hideFrom, { exclude: Array.from({ length: 255 }, (_, n) => rdiOfAs(100 + n)) }, { include: [] }],
  ])('case %# of narrowing a list', (narrow, before, after) => {
    expect(narrow(held(before), local, rdis(2, 10))).toEqual(held(after));
  });
});

describe('aggregation', () => {
  test.each([
    [['5 2 1', '5 2 1'], [], '5 2 1'],
    [['5 2 1', '6 2 1'], [], '{5,6} 2 1'],
    [['9 5 2 1', '9 6 7 2 1', '9 2 1'], [], '9 {5,6,7} 2 1'],
    [['5 6 1', '6 5 1'], [], '{1,5,6}'],
    [['5 (10) 2 1', '6 (10) 3 1'], [[10]], '{5,6} (10) {2,3} 1'],
    [['5 (10) 1', '5 [10] 1'], [[10]], '5 [10] 1'],
    [['5 (10) 2 (20) 1', '5 (20) 3 (10) 1'], [[10], [20]], '5 [10,20] {1,2,3}'],
  ])('of %j', (paths, nests, expected) => {
    expect(show(aggregateRdPaths(paths.map(path), member(1, ...nests)))).toBe(expected);
  });

  const ADDRESS = '0'.repeat(31) + '1';
  const of = (one, other, local = member(1)) =>
    aggregate([route('2 1', one), route('3 1', other)], local, ADDRESS);

  test('of the other attributes', () => {
    const one = { extInfo: true, hierarchical: 1, hopCount: 4, capacity: 9, exclude: rdis(7) };
    expect(of(one, { atomic: true, hierarchical: 0, capacity: 3, exclude: rdis(8, 7) })).toEqual({
      ...route('{2,3} 1', one),
      preference: 0,
      atomic: true,
      hierarchical: 0,
      capacity: 3,
      exclude: rdis(7, 8),
      aggregator: { domain: rdiOfAs(1), address: ADDRESS, partial: false },
    });
    expect(of({ include: rdis(1, 7, 8) }, { include: rdis(8, 1) }).include).toEqual(rdis(1, 8));
  });

  test('is refused for lists that do not go together', () => {
    expect(of({ include: rdis(1) }, { exclude: rdis(7) })).toMatch(/^some have DIST_LIST_INCL/);
    expect(of({ include: rdis(1) }, { include: rdis(10) })).toMatch(/^no domain/);
  });

  test.each(['470005', '0'.repeat(32)])('has no AGGREGATOR that cannot name %s', (domain) => {
    expect(of({}, {}, { domain, confederations: [] }).aggregator).toBeUndefined();
  });
});
