import { afterAll, beforeAll, expect, test } from 'vitest';
import { Peer, until } from '../support/peer.ts';
import { startRouter } from '../support/router.ts';

const SHUTDOWN = '65535:0';
const otc = (asn) => [{ flags: 0xc0, type: 35, value: asn.toString(16).padStart(8, '0') }];

/** The router is member 65000 of confederation 100. */
const PEERS = {
  client: { reflectorClient: true },
  inside: {},
  member: { asn: 65_001 },
  outside: { asn: 200 },
  lenient: {
    asn: 201,
    allowOwnAs: 1,
    enforceFirstAs: true,
    removeMed: true,
    removePrivateAs: true,
    nextHop: 'unchanged',
  },
  customer: { asn: 202, role: 'provider', export: 'tagged' },
  provider: { asn: 203, role: 'customer' },
  lateral: { asn: 204, role: 'peer' },
  served: { asn: 205, routeServerClient: true, export: ['picky', 'accept'] },
  drained: { asn: 206, gracefulShutdown: true },
  nearby: { asn: 207, nextHop: 'third-party' },
  paced: { minRouteAdvertisementInterval: 3600 },
  brief: { minAsOriginationInterval: 1, nextHop: 'self' },
  two: { addPath: { send: 2 } },
};
const addressOf = (name) => `127.0.1.${Object.keys(PEERS).indexOf(name) + 1}`;
const peers = {};
let router;

beforeAll(async () => {
  const groups = Object.entries(PEERS).map(([name, settings]) => [
    name,
    { accept: addressOf(name), ...settings },
  ]);
  router = await startRouter({
    router: { confederation: { id: 100, members: [65_001] } },
    bgp: {
      defaults: { import: 'accept', export: 'accept' },
      groups: {
        ...Object.fromEntries(groups),
        strict: { accept: '127.0.2.0/24', asn: 300, role: 'peer', strictRole: true },
      },
    },
    policies: {
      picky: [{ match: { community: '0:205' }, action: 'reject' }],
      tagged: [{ set: { med: 9, prepend: 1 }, action: 'accept' }],
    },
  });
  for (const [name, { asn, addPath }] of Object.entries(PEERS))
    peers[name] = await router.peer({ address: addressOf(name), asn, addPath: addPath && 'receive' });
}, 120_000);
afterAll(() => router?.stop());

async function lacks(name, ...prefixes) {
  await peers[name].settle(peers.client);
  expect(prefixes.filter((prefix) => peers[name].routes.has(prefix))).toEqual([]);
}

/** Waits until the router has worked through what the peer sent. */
const flush = (name) => peers.inside.settle(peers[name]);

test('RFC 5065: members see member ASes, and the outside only the confederation', async () => {
  const { member, inside, outside, client } = peers;
  expect([member, outside].map((peer) => peer.capabilities.get(65).readUInt32BE())).toEqual([65_000, 100]);
  member.announce('1.2.0.0/16', { asPath: '(65001 65000) 7' });
  member.announce('1.3.0.0/16', { asPath: '(65001) 7 100' });
  member.announce('1.4.0.0/16', { asPath: '7' });
  member.announce('1.1.0.0/16', { asPath: '(65001) 65000', localPref: 50, med: 3, originatorId: '9.9.9.9' });
  expect(await inside.hears('1.1.0.0/16')).toEqual({
    origin: 0,
    asPath: '(65001) 65000',
    nextHop: '192.0.2.1',
    localPref: 50,
    med: 3,
  });
  expect(await outside.hears('1.1.0.0/16')).toEqual({ origin: 0, asPath: '100 65000', nextHop: '127.0.0.1' });
  await lacks('inside', '1.2.0.0/16', '1.3.0.0/16', '1.4.0.0/16');
  client.announce('1.5.0.0/16', { asPath: '7', med: 3, communities: ['65535:65281'] });
  client.announce('1.6.0.0/16', { communities: ['65535:65283'] });
  expect(await member.hears('1.5.0.0/16')).toEqual({
    origin: 0,
    asPath: '(65000) 7',
    nextHop: '192.0.2.1',
    localPref: 100,
    med: 3,
    communities: ['65535:65281'],
  });
  await lacks('member', '1.6.0.0/16');
  await lacks('outside', '1.5.0.0/16');
});

test('own AS, first AS, MED removal, private ASes and an unchanged next hop', async () => {
  const { lenient, inside, client } = peers;
  lenient.announce('2.1.0.0/16', { asPath: '201 100 7', med: 5 });
  lenient.announce('2.2.0.0/16', { asPath: '201 100 100' });
  lenient.announce('2.3.0.0/16', { asPath: '7 201' });
  await flush('lenient');
  expect((await inside.hears('2.1.0.0/16')).med).toBeUndefined();
  await lacks('inside', '2.2.0.0/16', '2.3.0.0/16');
  client.announce('2.4.0.0/16', { asPath: '64512 7 4200000000 {65534}' });
  await lenient.hears('2.4.0.0/16', { asPath: '100 7', nextHop: '192.0.2.1' });
});

test('RFC 9234: routes from above or beside go only to customers', async () => {
  const { provider, customer, lateral, inside, client } = peers;
  provider.announce('3.1.0.0/16');
  lateral.announce('3.2.0.0/16', { other: otc(204) });
  lateral.announce('3.3.0.0/16', { other: otc(7) });
  customer.announce('3.4.0.0/16', { other: otc(7) });
  client.announce('3.5.0.0/16');
  await flush('lateral');
  await flush('customer');
  await customer.hears('3.1.0.0/16', { other: otc(203), asPath: '100 100 203', med: 9 });
  await inside.hears('3.2.0.0/16', { other: otc(204) });
  for (const peer of [customer, lateral]) await peer.hears('3.5.0.0/16', { other: otc(100) });
  expect((await provider.hears('3.5.0.0/16')).other).toBeUndefined();
  await lacks('inside', '3.3.0.0/16', '3.4.0.0/16');
  await lacks('lateral', '3.1.0.0/16');
  await lacks('provider', '3.2.0.0/16');
});

test.each([[[]], [[0]], [[9]], [[4, 0]]])(
  'RFC 9234: a strict lateral peer may not claim the roles %j',
  async (roles) => {
    const capabilities = roles.map((role) => [9, [role]]);
    const peer = Peer.dial(router.bgp, {
      address: `127.0.2.${10 + roles.length + (roles[0] ?? 0)}`,
      asn: 300,
      capabilities,
    });
    expect(await peer.ends()).toMatchObject({ code: 2, subcode: 11 });
  },
);

test('RFC 9234: the role is offered, and a repeated one counts once', async () => {
  const peer = await router.peer({
    address: '127.0.2.1',
    asn: 300,
    capabilities: [
      [9, 4],
      [9, 4],
    ],
  });
  expect([peer, peers.customer, peers.provider].map((each) => each.capabilities.get(9)[0])).toEqual([
    4, 0, 3,
  ]);
});

test('RFC 7947: attributes pass unchanged, and a filtered best path hides no other', async () => {
  const sent = {
    origin: 0,
    asPath: '200 7',
    nextHop: '192.0.2.7',
    med: 4,
    extendedCommunities: ['4000000000000001'],
  };
  peers.client.announce('4.1.0.0/16', { localPref: 200, communities: ['0:205'] });
  await peers.inside.hears('4.1.0.0/16');
  peers.outside.announce('4.1.0.0/16', sent);
  expect(await peers.served.hears('4.1.0.0/16')).toEqual(sent);
});

test('RFC 8326: a marked route is least preferred, and a drained session marks both ways', async () => {
  peers.outside.announce('5.1.0.0/16', { communities: [SHUTDOWN] });
  peers.drained.announce('5.2.0.0/16');
  peers.client.announce('5.3.0.0/16');
  for (const prefix of ['5.1.0.0/16', '5.2.0.0/16'])
    await peers.inside.hears(prefix, { localPref: 0, communities: [SHUTDOWN] });
  await peers.drained.hears('5.3.0.0/16', { communities: [SHUTDOWN] });
});

test('a third-party next hop is one on the shared subnet, and never the peer itself', async () => {
  const cases = [
    ['127.0.9.9', '127.0.9.9'],
    ['192.0.2.1', '127.0.0.1'],
    [addressOf('nearby'), '127.0.0.1'],
  ];
  for (const [n, [nextHop, wanted]] of cases.entries()) {
    peers.client.announce(`6.${n}.0.0/16`, { nextHop });
    expect((await peers.nearby.hears(`6.${n}.0.0/16`)).nextHop).toBe(wanted);
  }
});

test('pacing holds back a second announcement, but no first one and no withdrawal', async () => {
  const { client, paced, brief } = peers;
  client.announce('7.1.0.0/16', { med: 1 });
  for (const peer of [paced, brief]) await peer.hears('7.1.0.0/16', { med: 1 });
  client.announce('7.1.0.0/16', { med: 2 });
  await brief.hears('7.1.0.0/16', { med: 2, nextHop: '127.0.0.1' });
  client.announce('7.1.1.0/24');
  await paced.hears('7.1.1.0/24');
  expect(paced.routes.get('7.1.0.0/16').med).toBe(1);
  client.withdraw('7.1.0.0/16');
  await paced.loses('7.1.0.0/16');
});

test('best-N ADD-PATH sends the best two, and the next when one goes', async () => {
  const holds = (...wanted) =>
    until(() =>
      expect(
        peers.two
          .paths('8.1.0.0/16')
          .map(({ asPath }) => asPath)
          .toSorted(),
      ).toEqual(wanted),
    );
  peers.provider.announce('8.1.0.0/16', { asPath: '203 7 7' });
  peers.lenient.announce('8.1.0.0/16', { asPath: '201 7' });
  peers.outside.announce('8.1.0.0/16');
  await holds('200', '201 7');
  peers.outside.withdraw('8.1.0.0/16');
  await holds('201 7', '203 7 7');
});
