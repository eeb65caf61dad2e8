import { afterAll, beforeAll, expect, test } from 'vitest';
import { startRouter } from '../support/router.ts';

let router, a, b;

beforeAll(async () => {
  router = await startRouter('bgp: { groups: { clients: { accept: 127.1.0.0/16, reflectorClient: true } } }');
  [a, b] = await Promise.all(['127.1.0.1', '127.1.0.2'].map((address) => router.peer({ address })));
});
afterAll(() => router.stop());

test.for(['10.1.0.0/16', '2001:db8:1::/48'])('%s is reflected, but not to its source', async (prefix) => {
  a.announce(prefix, { asPath: '1 2 {3,4}', communities: ['1:2'] });
  await b.hears(prefix, { asPath: '1 2 {3,4}', originatorId: a.id, clusterList: ['10.0.0.1'] });
  await a.settle(b);
  expect(a.changes).toEqual([]);
  expect((await router.cli('show', 'routes', prefix)).stdout).toContain('1 2 {3,4}');
  a.withdraw(prefix);
  await b.loses(prefix);
});
