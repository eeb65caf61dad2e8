import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { DSR_CONSTANTS } from '../config/dsr-model.ts';
import { hopTo, IF_INDEX_ROUTER } from './packet.ts';
import { RouteCache } from './route-cache.ts';

function cacheOf(routes, constants = {}) {
  const cache = new RouteCache(1, { ...DSR_CONSTANTS, ...constants });
  for (const route of routes)
    for (const [n, to] of route.entries()) cache.learn(route[n - 1] ?? 1, hopTo(to), 'crossed', 0);
  return cache;
}
const route = (cache, to, now = 0) => cache.get(to, now)?.map(({ address }) => address);

test('every route is a shortest one over the links that are left', () => {
  const node = fc.integer({ min: 1, max: 7 });
  return fc.assert(
    fc.property(fc.array(fc.tuple(node, node, fc.nat(3)), { size: 'medium' }), (changes) => {
      const [cache, links] = [cacheOf([]), new Set()];
      for (const [from, to, kind] of changes) {
        if (kind > 0) cache.learn(from, hopTo(to), 'crossed', 0);
        else cache.remove(from, 0, to, false, 0);
        links[kind > 0 ? 'add' : 'delete'](`${from} ${to}`);
        cache.get(to, 0);
      }
      const distances = new Map([[1, 0]]);
      for (const [from, distance] of distances)
        for (let to = 2; to <= 7; to++)
          if (links.has(`${from} ${to}`) && !distances.has(to)) distances.set(to, distance + 1);
      for (let to = 2; to <= 7; to++) {
        const found = route(cache, to);
        expect(found?.length).toBe(distances.get(to));
        expect(found?.filter((hop, n) => !links.has(`${found[n - 1] ?? 1} ${hop}`)) ?? []).toEqual([]);
      }
    }),
  );
});

test('a shorter way to one node shortens the routes through it', () => {
  expect(route(cacheOf([[2, 3, 4, 5], [3]]), 5)).toEqual([3, 4, 5]);
});

test('of equal routes the one seen last is taken, and none is longer than the limit', () => {
  const cache = cacheOf([[2, 4, 5], [3]], { maxRouteLength: 2 });
  cache.learn(1, hopTo(3), 'crossed', 500);
  cache.learn(3, hopTo(4), 'crossed', 500);
  expect([route(cache, 4, 500), route(cache, 5, 500)]).toEqual([[3, 4], undefined]);
});

test('a route through a gateway is the last resort, and leads no further', () => {
  const cache = cacheOf([[2, 3, 4]]);
  for (const to of [4, 8]) cache.learn(2, hopTo(to, IF_INDEX_ROUTER), 'crossed', 0);
  cache.learn(8, hopTo(9), 'crossed', 0);
  expect([4, 8, 9].map((to) => route(cache, to))).toEqual([[2, 3, 4], [2, 8], undefined]);
});

test('an error removes a link on its own interface only', () => {
  const cache = cacheOf([]);
  cache.learn(1, hopTo(2, 1), 'crossed', 0);
  cache.remove(1, 2, 2, true, 0);
  expect(route(cache, 2)).toEqual([2]);
  cache.remove(1, 1, 2, true, 0);
  expect(route(cache, 2)).toBeUndefined();
});

test('a guess about one interface does not displace a link that works on another', () => {
  const cache = cacheOf([]);
  cache.learn(1, hopTo(2, 1), 'crossed', 0);
  cache.learn(1, hopTo(2, 2), 'reversed', 1);
  cache.remove(1, 2, 2, true, 2);
  cache.learn(1, hopTo(2, 1), 'crossed', 3);
  cache.learn(1, hopTo(2, 2), 'reversed', 4);
  expect(cache.get(2, 4)).toEqual([hopTo(2, 1)]);
});

test('a broken link is believed again when it is crossed, not when a late packet lists it', () => {
  const cache = cacheOf([[2, 3]]);
  cache.remove(2, 0, 3, true, 0);
  for (const evidence of ['listed', 'reversed']) cache.learn(2, hopTo(3), evidence, 100);
  expect(route(cache, 3, 100)).toBeUndefined();
  cache.learn(2, hopTo(3), 'crossed', 100);
  expect(route(cache, 3, 100)).toEqual([2, 3]);
});

test('links expire unless they are used, and sooner where many break', () => {
  const calm = cacheOf([[2], [3]]);
  calm.use(3, 200_000);
  expect([route(calm, 2, 299_999), route(calm, 2, 300_000), route(calm, 3, 300_000)]).toEqual([
    [2],
    undefined,
    [3],
  ]);
  const others = Array.from({ length: 20 }, (_, n) => 10 + n);
  const stormy = cacheOf([[2], ...others.map((n) => [n])]);
  for (const n of others) stormy.remove(1, 0, n, true, 0);
  expect([route(stormy, 2, 4000), route(stormy, 2, 10_000)]).toEqual([[2], undefined]);
});

test('a full cache keeps the routes in use', () => {
  const cache = cacheOf([[2, 3], [4]], { routeCacheSize: 64 });
  cache.use(3, 0);
  for (let n = 0; n < 1000; n++) cache.learn(100 + n, hopTo(5), 'crossed', 1 + n);
  expect(cache.size).toBeLessThanOrEqual(64);
  expect([route(cache, 3, 1000), route(cache, 4, 1000)]).toEqual([[2, 3], undefined]);
});
