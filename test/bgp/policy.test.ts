import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ROUTE_REFRESH } from '../support/messages.ts';
import { until } from '../support/peer.ts';
import { startRouter } from '../support/router.ts';

/** Each condition, a route that meets it, and one that just misses. */
const MATCHES = [
  [{ asPath: '^7 .* 9$' }, { asPath: '7 8 8 9' }, { asPath: '6 7 9' }],
  [{ originAs: '20-29' }, { asPath: '1 25' }, { asPath: '25 {21,22}' }],
  [{ neighborAs: 31 }, { asPath: '31 1' }, { asPath: '1 31' }],
  [{ community: '7:10-20' }, { communities: ['1:1', '7:15'] }, { communities: ['7:21', '8:15'] }],
  [
    { extendedCommunity: 'rt:7:*' },
    { extendedCommunities: ['0002000700000009'] },
    { extendedCommunities: ['0003000700000009'] },
  ],
  [{ largeCommunity: '7:*:9' }, { largeCommunities: ['7:8:9'] }, { largeCommunities: ['7:9:8'] }],
  [{ nextHop: '198.51.100.0/25' }, { nextHop: '198.51.100.127' }, { nextHop: '198.51.100.128' }],
];

const EDITS = {
  localPref: 7,
  med: 8,
  origin: 'egp',
  nextHop: '203.0.113.9',
  prepend: 2,
  prependAs: 9,
  communities: { remove: '1:*', add: ['2:2', '3:3'] },
  extendedCommunities: { add: 'rt:70000:1' },
  largeCommunities: { remove: '*' },
};

function configuration({ into = [], out = [] } = {}) {
  const group = (n, settings) => ({ accept: `127.0.${n}.0/24`, reflectorClient: true, ...settings });
  return {
    bgp: {
      groups: { a: group(1, { import: ['into', 'accept'] }), b: group(2, { export: ['out', 'accept'] }) },
    },
    prefixSets: { odd: ['30.0.0.0/8 ge 17 le 24'] },
    policies: {
      into: [
        ...MATCHES.map(([match], n) => ({ match, set: { med: n }, action: 'accept' })),
        { match: { prefixSet: 'odd' }, unless: { prefix: '30.9.0.0/16+' }, action: 'reject' },
        { match: { prefix: '40.0.0.0/8' }, set: EDITS },
        ...into,
      ],
      out: [{ match: { peer: '127.0.2.2', family: 'ipv6-unicast' }, action: 'reject' }, ...out],
    },
  };
}

let router, feeder, client, other;

beforeAll(async () => {
  router = await startRouter(configuration());
  [feeder, client, other] = await Promise.all(
    ['127.0.1.1', '127.0.2.1', '127.0.2.2'].map((address) => router.peer({ address })),
  );
}, 120_000);
afterAll(() => router?.stop());

test.each(MATCHES.map(([match, hit, miss], n) => ({ match, hit, miss, n })))(
  'matches $match',
  async ({ hit, miss, n }) => {
    feeder.announce(`20.${n}.0.0/16`, hit);
    feeder.announce(`21.${n}.0.0/16`, miss);
    expect((await client.hears(`20.${n}.0.0/16`)).med).toBe(n);
    expect((await client.hears(`21.${n}.0.0/16`)).med).toBeUndefined();
  },
);

test('judges each prefix of one UPDATE by itself, and each peer and family', async () => {
  const sent = ['30.1.0.0/16', '30.1.0.0/24', '30.9.0.0/24', '30.2.0.0/17', '30.2.0.0/25', '2001:db8::/32'];
  feeder.announce(sent);
  await client.settle(feeder);
  expect(sent.filter((prefix) => !client.routes.has(prefix))).toEqual(['30.1.0.0/24', '30.2.0.0/17']);
  await other.hears('30.9.0.0/24');
  expect(other.routes.has('2001:db8::/32')).toBe(false);
  expect((await router.cli('explain', '30.1.0.0/24')).stdout).toContain('term 8 of policy into rejects it');
});

test('makes every change', async () => {
  feeder.announce('40.0.0.0/8', {
    asPath: '1 2',
    communities: ['1:1', '3:3', '1:2'],
    largeCommunities: ['1:2:3'],
  });
  expect(await client.hears('40.0.0.0/8')).toEqual({
    localPref: 7,
    med: 8,
    origin: 1,
    nextHop: '203.0.113.9',
    asPath: '9 9 1 2',
    communities: ['3:3', '2:2'],
    extendedCommunities: ['0202000111700001'],
    originatorId: '127.0.1.1',
    clusterList: ['10.0.0.1'],
  });
});

test('a reload sends what differs and nothing else, both ways, as diff foretells', async () => {
  feeder.announce(Array.from({ length: 3000 }, (_, n) => `50.${n >> 8}.${n & 0xff}.0/24`));
  await client.settle(feeder);
  const changed = {
    into: [{ match: { prefix: '50.0.1.0/24' }, action: 'reject' }],
    out: [
      { match: { prefix: '50.0.2.0/24' }, action: 'reject' },
      { match: { prefix: '50.0.3.0/24' }, set: { med: 5 } },
    ],
  };
  for (const [policies, wanted] of [
    [changed, ['50.0.1.0/24 gone', '50.0.2.0/24 gone', '50.0.3.0/24 5']],
    [{}, ['50.0.1.0/24 -', '50.0.2.0/24 -', '50.0.3.0/24 -']],
  ]) {
    client.changes.length = 0;
    // Not the router's own file, which it would apply at once.
    const candidate = join(router.folder, 'candidate.yaml');
    writeFileSync(
      candidate,
      JSON.stringify({ router: { id: '10.0.0.1', asn: 65_000 }, ...configuration(policies) }),
    );
    const { routes } = JSON.parse((await router.cli('diff', candidate, '--json')).stdout);
    const kind = policies === changed ? 'removed' : 'added';
    expect(routes.slice(0, 2)).toMatchObject([
      { address: feeder.address, received: { [kind]: 1, sample: [{ prefix: '50.0.1.0/24' }] } },
      { address: client.address, sent: { [kind]: 1, changed: 1 } },
    ]);
    router.configure(configuration(policies));
    expect((await router.fetch('/v1/config/reload', { method: 'POST' })).status).toBe(200);
    await until(() => expect(client.changes.length).toBeGreaterThanOrEqual(wanted.length));
    await client.settle(feeder);
    expect(
      client.changes
        .map(({ key, attributes }) => `${key} ${attributes ? (attributes.med ?? '-') : 'gone'}`)
        .toSorted(),
    ).toEqual(wanted);
  }
  expect(feeder.messages.filter(({ type }) => type === ROUTE_REFRESH)).toEqual([]);
  expect(client.endOfRibs).toHaveLength(2);
});
