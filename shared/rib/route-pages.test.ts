import { expect, test } from 'vitest';
import { IPV4_UNICAST } from '../net/family.ts';
import { routePage, rowsOf } from './route-pages.ts';
import { RouteTable } from './route-table.ts';
import { putPath } from './table.fixture.ts';

const table = new RouteTable(IPV4_UNICAST);
for (const prefix of ['0.0.0.0/0', '10.0.0.0/8', '10.1.0.0/16']) putPath(table, prefix, '10.0.0.1', 0, 0);
for (let pathId = 0; pathId < 3000; pathId++) putPath(table, '10.9.9.9/32', '10.0.0.1', pathId, 0);
const list = (prefix) =>
  rowsOf(table, prefix).map((row) => ({ rank: 0, bytes: 60, view: () => table.pathId(row) }));

function pages(query) {
  const all = [];
  for (let cursor = 0; cursor !== null; cursor = all.at(-1).next)
    all.push(routePage(table, { limit: 2, ...query, cursor }, list));
  return all.flatMap(({ routes }) => routes);
}

test('pages give every path once, also of a prefix that needs several', () => {
  const routes = pages({});
  expect(routes.length).toBeGreaterThan(5);
  const paths = routes.flatMap(({ prefix, paths: ids }) => ids.map((id) => `${prefix} ${id}`));
  expect([paths.length, new Set(paths).size]).toEqual([3003, 3003]);
  expect(pages({ prefix: '10.9.9.9/32' }).flatMap(({ paths: ids }) => ids)).toHaveLength(3000);
});

test.each([
  [{ address: '10.1.2.3' }, ['10.1.0.0/16']],
  [{ address: '10.2.2.3' }, ['10.0.0.0/8']],
  [{ address: '11.0.0.1' }, ['0.0.0.0/0']],
  [{ prefix: '10.0.0.0/9' }, []],
])('%o finds %o', (query, prefixes) => {
  expect(pages(query).map(({ prefix }) => prefix)).toEqual(prefixes);
});
