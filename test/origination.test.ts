import { afterAll, beforeAll, expect, test } from 'vitest';
import { until } from './support/peer.ts';
import { startRouter } from './support/router.ts';

const CONFIG = `
rib: { partitions: 2 }
bgp:
  groups:
    clients: { accept: 127.1.0.0/16, reflectorClient: true }
    mesh: { accept: 127.2.0.0/16 }
    outside: { accept: 127.3.0.0/16, asn: external, import: accept, export: accept }
originate:
  networks:
    - 198.51.100.0/24
    - { prefix: "2001:db8::/32", nextHop: "2001:db8::9", med: 20, communities: [65000:1, 65000:1:2, rt:65000:1] }
  aggregates:
    - { prefix: 10.0.0.0/8, summaryOnly: true, asSet: true }
    - 10.1.0.0/16
    - { prefix: 172.16.0.0/12, summaryOnly: true }
static:
  - { prefix: 203.0.113.0/24, via: 192.0.2.9, announce: true }
  - { prefix: 203.0.114.0/24, via: 192.0.2.9 }
`;
const AGGREGATOR = '65000 10.0.0.1';

let router, client, mesh, outside, customer;

beforeAll(async () => {
  router = await startRouter(CONFIG);
  client = await router.peer({ address: '127.1.0.1' });
  mesh = await router.peer({ address: '127.2.0.1' });
  outside = await router.peer({ address: '127.3.0.1', asn: 65_100 });
  customer = await router.peer({ address: '127.3.0.2', asn: 65_200 });
});
afterAll(() => router?.stop());

const post = (path, body) =>
  router.fetch(path, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
  });

test('networks and static routes reach every kind of peer, as originated and not as reflected', async () => {
  const internal = { origin: 0, asPath: '', nextHop: '127.0.0.1', localPref: 100 };
  expect(await client.hears('198.51.100.0/24')).toEqual(internal);
  expect(await mesh.hears('198.51.100.0/24')).toEqual(internal);
  expect(await outside.hears('198.51.100.0/24')).toEqual({
    origin: 0,
    asPath: '65000',
    nextHop: '127.0.0.1',
  });
  expect(await mesh.hears('203.0.113.0/24')).toEqual({ ...internal, origin: 2, nextHop: '192.0.2.9' });
  expect(await client.hears('2001:db8::/32')).toEqual({
    ...internal,
    nextHop: '2001:db8::9',
    med: 20,
    communities: ['65000:1'],
    extendedCommunities: ['0002fde800000001'],
    largeCommunities: ['65000:1:2'],
  });
  await outside.hears('2001:db8::/32', { med: 20, asPath: '65000' });
  await client.hearsEndOfRib();
  expect(client.paths('203.0.114.0/24')).toEqual([]);
});

test('announce overrides a network, and withdraw brings it back without a gap', async () => {
  const flags = '--next-hop 192.0.2.66 --med 5 --local-pref 200 --origin egp --community BLACKHOLE,1:2'.split(
    ' ',
  );
  const said = await router.cli(
    'announce',
    '198.51.100.0/24',
    '192.0.2.7',
    ...flags,
    '--as-path',
    'AS7 1.10',
  );
  expect(said).toMatchObject({ code: 0, stdout: 'Announced 2 routes; 2 announced in all.\n' });
  const wanted = { origin: 1, asPath: '7 65546', nextHop: '192.0.2.66', med: 5, localPref: 200 };
  expect(await client.hears('192.0.2.7/32')).toEqual({ ...wanted, communities: ['1:2', '65535:666'] });
  await outside.hears('198.51.100.0/24', { asPath: '65000 7 65546', med: 5 });
  expect((await router.cli('show', 'announcements')).stdout).toMatch(
    /192.0.2.7\/32 +192.0.2.66 +200 +5 +7 65546/,
  );
  expect((await router.cli('show', 'routes', '192.0.2.7')).stdout).toContain('announced');
  const { stdout, stderr } = await router.cli('withdraw', '198.51.100.0/24', '192.0.2.7', '192.0.2.8');
  expect([stdout, stderr]).toEqual([
    'Withdrew 2 routes; 0 announced in all.\n',
    expect.stringContaining('Not every'),
  ]);
  await client.loses('192.0.2.7/32');
  await client.hears('198.51.100.0/24', { asPath: '' });
  expect(client.changes).not.toContainEqual({ key: '198.51.100.0/24', attributes: undefined });
});

test.each([
  [{ prefixes: ['192.0.2.0/24', '192.0.2.1/24'] }, 'host bits'],
  [{ prefixes: ['224.0.0.0/8'] }, 'multicast'],
  [{ prefixes: ['2001:db8:1::/48'], nextHop: '192.0.2.1' }, 'needs an IPv6 next hop'],
  [{ prefixes: ['192.0.2.0/24'], nextHop: '0.0.0.0' }, 'cannot be a next hop'],
  [{ prefixes: ['192.0.2.0/24'], communities: ['70000:1'] }, 'Expected a community'],
  [{ prefixes: ['192.0.2.0/24'], asPath: [0] }, 'Expected an AS number'],
  [{ prefixes: ['192.0.2.0/24'], asPath: Array(256).fill(1) }, 'limit of 255'],
  [{ prefixes: ['192.0.2.0/24'], nexthop: '192.0.2.1' }, 'Invalid payload'],
])('a bad announcement changes nothing: %#', async (body, words) => {
  const answer = await post('/v1/announcements', body);
  expect([answer.status, (await answer.json()).error]).toEqual([400, expect.stringContaining(words)]);
  expect(await router.get('/v1/announcements')).toEqual({ announcements: [] });
});

test('a peer is not sent its own address as the next hop, even if it connects later', async () => {
  await post('/v1/announcements', { prefixes: ['192.0.2.128/25'], nextHop: '127.1.0.9' });
  await client.hears('192.0.2.128/25', { nextHop: '127.1.0.9' });
  const late = await router.peer({ address: '127.1.0.9' });
  await late.hearsEndOfRib();
  expect([late.routes.has('198.51.100.0/24'), late.routes.has('192.0.2.128/25')]).toEqual([true, false]);
  const explanation = await router.get('/v1/explanation?prefix=192.0.2.128/25&peer=127.1.0.9');
  expect(JSON.stringify(explanation)).toContain('this peer is its next hop');
});

test('differing MEDs undo an aggregate, and free the routes that it hid', async () => {
  customer.announce('172.16.0.0/16', { med: 1 });
  const brief = { asPath: '', atomicAggregate: true, aggregator: AGGREGATOR, med: 1, nextHop: '192.0.2.1' };
  expect(await client.hears('172.16.0.0/12')).toEqual({ ...brief, origin: 0, localPref: 100 });
  customer.announce('172.17.0.0/16', { med: 2 });
  await client.loses('172.16.0.0/12');
  await client.hears('172.16.0.0/16');
  await client.hears('172.17.0.0/16');
  customer.withdraw('172.17.0.0/16');
  await client.hears('172.16.0.0/12', brief);
  await client.loses('172.16.0.0/16');
});

test('kills and resharding leave own routes and aggregates alone', async () => {
  const specifics = Array.from({ length: 16 }, (_, n) => `10.${n}.1.0/24`);
  for (const [n, prefix] of specifics.entries())
    customer.announce(prefix, {
      asPath: `65200 ${n + 1} 99`,
      origin: n === 5 ? 1 : 0,
      communities: [`1:${n % 2}`],
    });
  const asPath = `65200 {${specifics.map((_, n) => n + 1).join(',')}} 99`;
  await client.hears('10.0.0.0/8', {
    asPath,
    origin: 1,
    aggregator: AGGREGATOR,
    communities: ['1:0', '1:1'],
  });
  await post('/v1/announcements', { prefixes: specifics.map((_, n) => `11.${n}.0.0/16`) });
  await until(() =>
    expect([...client.routes.keys()].filter((key) => key.startsWith('11.'))).toHaveLength(16),
  );
  await client.settle(customer);
  expect(client.changes.filter(({ key }) => key.startsWith('10.') && key !== '10.0.0.0/8')).toEqual([]);
  expect((await router.cli('show', 'routes', '10.1.0.0/16')).stdout).toMatch(/best,summarized .* aggregate/);

  const heard = client.changes.length;
  for (const victims of [[0], [1], [0, 1]]) {
    const before = await router.actors();
    const killed = before.filter(
      ({ role, partition }) => role === 'api' || victims.includes(partition?.index),
    );
    for (const { pid } of killed) process.kill(pid, 'SIGKILL');
    await until(async () => {
      const serving = (await router.actors()).filter(({ state }) => state === 'serving');
      expect(serving.filter(({ pid }) => !killed.some((dead) => dead.pid === pid))).toHaveLength(2);
    });
    await client.settle(customer);
  }
  for (const partitions of ['3', '1']) {
    expect(await router.cli('scale', 'rib', partitions)).toMatchObject({ code: 0 });
    await client.settle(customer);
  }
  expect(client.changes.slice(heard)).toEqual([]);

  customer.withdraw(specifics);
  await client.loses('10.0.0.0/8');
});
