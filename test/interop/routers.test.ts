/** One router, and two of each daemon, each on a link of its own: a reflector client and an external neighbour. */
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { DAEMON_NAMES, startDaemon, whyNoDaemon } from '../../loadtest/routers/daemon.ts';
import { link, Namespace, whyNoNamespaces } from '../../shared/linux/namespace.ts';
import { startRouter } from '../support/router.ts';
import { ROUTER_ASN, SPEAKERS } from './speakers.ts';

const whyNot = (name) => whyNoNamespaces() ?? whyNoDaemon(name);
const until = (check) => vi.waitFor(check, { timeout: 30_000, interval: 200 });
const ROUTER_ID = '192.0.2.254';
const FEEDER_ID = '192.0.2.253';

const seats = DAEMON_NAMES.filter((name) => !whyNot(name))
  .flatMap((name) => [false, true].map((external) => ({ name, external })))
  .map(({ name, external }, index) => {
    const n = index + 1;
    const gateway = { ipv4: `10.0.${n}.1`, ipv6: `fd00:${n}::1` };
    return {
      name,
      external,
      gateway,
      asn: external ? 4_200_000_000 + n : ROUTER_ASN,
      ipv4: `10.0.${n}.2`,
      ipv6: `fd00:${n}::2`,
      neighbor: external ? gateway.ipv6 : gateway.ipv4,
      originates: [`172.16.${n}.0/24`, `2001:db8:a${n}::/48`],
    };
  });
const seatsOf = (name) => seats.filter((seat) => seat.name === name);
let hub, router, feeder;

function wire(seat, device) {
  const { gateway, ipv4, ipv6 } = seat;
  seat.namespace = new Namespace(seat.name);
  link(
    { namespace: hub, device, addresses: [`${gateway.ipv4}/24`, `${gateway.ipv6}/64`] },
    { namespace: seat.namespace, device: 'wire', addresses: [`${ipv4}/24`, `${ipv6}/64`] },
  );
  seat.namespace.ip(`route add 0.0.0.0/0 via ${gateway.ipv4}`, `route add ::/0 via ${gateway.ipv6}`);
}

async function start(seat) {
  const speaker = SPEAKERS[seat.name];
  seat.daemon = await startDaemon(seat.name, seat.namespace, speaker.config(seat));
  speaker.originate?.(seat.daemon, seat);
}

const connectFeeder = () => router.peer({ address: '127.1.0.1', id: FEEDER_ID, addPath: 'send' });

/** The words and numbers of what the daemon shows for the prefix. */
const table = (seat, prefix) =>
  SPEAKERS[seat.name]
    .show(seat.daemon, prefix)
    .split(/[\s,()[\]{}]+/)
    .join(' ');

/** Waits until the daemon shows each of these values for the prefix. */
const holds = (seat, prefix, ...values) =>
  until(() => {
    const shown = table(seat, prefix);
    for (const value of values) expect(shown).toContain(` ${value} `);
    return shown;
  });

const lacks = (seat, prefix, value) => until(() => expect(table(seat, prefix)).not.toContain(` ${value} `));

async function sessionsOf(some) {
  const { peers } = await router.get('/v1/peers');
  return some.map((seat) => peers.find(({ address }) => address === (seat.external ? seat.ipv6 : seat.ipv4)));
}

beforeAll(async () => {
  if (seats.length === 0) return;
  hub = new Namespace('router');
  for (const [n, seat] of seats.entries()) wire(seat, `wire${n}`);
  const timers = { connectRetry: 1, maxIdleHold: 1 };
  const neighbors = seats
    .filter(({ name, external }) => external || SPEAKERS[name].passive)
    .map(({ name, external, ipv4, ipv6, asn }) =>
      external
        ? [ipv6, { asn, import: 'accept', export: 'accept', multihop: SPEAKERS[name].multihop }]
        : [ipv4, { group: 'clients' }],
    );
  const clients = { accept: ['10.0.0.0/16', '127.1.0.0/16'], reflectorClient: true, addPath: true };
  const bgp = {
    listen: '0.0.0.0:179',
    timers,
    groups: { clients },
    neighbors: Object.fromEntries(neighbors),
  };
  router = await startRouter({ router: { id: ROUTER_ID }, bgp }, hub);
  router.bgp.host = '127.0.0.1';
  await Promise.all(seats.map(start));
  feeder = await connectFeeder();
});

afterAll(async () => {
  for (const seat of seats) await seat.daemon?.stop();
  await router?.stop();
  for (const namespace of [hub, ...seats.map((seat) => seat.namespace)]) await namespace?.remove();
});

const FAMILIES = [
  { version: 'ipv4', prefix: (n) => `198.18.${n}.0/24`, nextHop: (n) => `203.0.113.${n}` },
  { version: 'ipv6', prefix: (n) => `2001:db8:${n}::/48`, nextHop: (n) => `2001:db8:ffff::${n}` },
];
const PATH = '64500 4199999999';
const COMMUNITIES = { communities: ['64500:77'], largeCommunities: ['4199999999:1:2'] };

describe.for(DAEMON_NAMES)('%s', (name) => {
  const [client, outsider] = seatsOf(name);
  beforeEach(({ skip }) => skip(whyNot(name) !== null, whyNot(name) ?? ''));

  describe.for(FAMILIES)('$version', ({ version, prefix, nextHop }) => {
    test('a client holds a reflected route as it was sent, until it is withdrawn', async () => {
      const attributes = { asPath: PATH, nextHop: nextHop(1), med: 4711, localPref: 815, ...COMMUNITIES };
      feeder.announce(`${prefix(1)}#1`, attributes);
      await holds(
        client,
        prefix(1),
        PATH,
        nextHop(1),
        4711,
        815,
        '64500:77',
        '4199999999:1:2',
        FEEDER_ID,
        ROUTER_ID,
      );
      feeder.withdraw(`${prefix(1)}#1`);
      await lacks(client, prefix(1), PATH);
    });

    test('a client holds several paths with ADD-PATH, and loses only the one withdrawn', async () => {
      for (const n of [2, 3]) feeder.announce(`${prefix(2)}#${n}`, { nextHop: nextHop(n) });
      await holds(client, prefix(2), nextHop(2), nextHop(3));
      feeder.withdraw(`${prefix(2)}#2`);
      await lacks(client, prefix(2), nextHop(2));
      await holds(client, prefix(2), nextHop(3));
      feeder.withdraw(`${prefix(2)}#3`);
    });

    test('an external neighbour, dialled over IPv6, holds a route with our AS and next hop', async () => {
      feeder.announce(`${prefix(3)}#1`, { asPath: PATH, med: 4711, localPref: 815, ...COMMUNITIES });
      const ours = outsider.gateway[SPEAKERS[name].extendedNextHop ? 'ipv6' : version];
      const shown = await holds(outsider, prefix(3), `${ROUTER_ASN} ${PATH}`, ours, '64500:77');
      expect(shown).not.toMatch(/ (4711|815|192\.0\.2\.253) /);
      feeder.withdraw(`${prefix(3)}#1`);
      await lacks(outsider, prefix(3), PATH);
    });

    test('its own routes reach the other daemons', async () => {
      const n = version === 'ipv4' ? 0 : 1;
      for (const other of seats.filter((seat) => seat !== client && seat !== outsider)) {
        await holds(other, client.originates[n], other.external ? ROUTER_ASN : client[version]);
        if (version === 'ipv4' && !SPEAKERS[name].extendedNextHop) continue;
        if (other.external) await holds(other, outsider.originates[n], `${ROUTER_ASN} ${outsider.asn}`);
        else if (version === 'ipv6') await holds(other, outsider.originates[n], outsider.asn, outsider.ipv6);
      }
    });
  });
});

describe('graceful restart', () => {
  beforeEach(({ skip }) => skip(seats.length === 0, whyNot('bird') ?? ''));

  test('no session has ended so far', async () => {
    expect(await sessionsOf(seats)).toMatchObject(seats.map(() => ({ state: 'established', flaps: 0 })));
    expect(router.logs.filter(({ message }) => /malformed|ignored/.test(message))).toEqual([]);
  });

  test('the routes of a killed client stay, until it returns without them', async () => {
    const watcher = await router.peer({ address: '127.1.0.2' });
    const victims = seats.filter((seat) => !seat.external && SPEAKERS[seat.name].restartsGracefully);
    const before = victims.flatMap((seat) => seat.originates);
    for (const prefix of before) await watcher.hears(prefix);
    for (const seat of victims) await seat.daemon.stop();
    await until(async () =>
      expect((await sessionsOf(victims)).map(({ state }) => state)).not.toContain('established'),
    );
    await watcher.settle(feeder);
    expect(before.filter((prefix) => !watcher.routes.has(prefix))).toEqual([]);
    for (const seat of victims)
      seat.originates = seat.originates.map((prefix) => prefix.replace('.16.', '.17.').replace(':a', ':b'));
    await Promise.all(victims.map(start));
    for (const prefix of victims.flatMap((seat) => seat.originates)) await watcher.hears(prefix);
    for (const prefix of before) await watcher.loses(prefix);
  });

  test('the daemons keep our routes while we restart, and drop the stale ones at our End-of-RIB', async () => {
    const prefixes = FAMILIES.map(({ prefix }) => prefix(4));
    const everywhere = async (check) => {
      for (const seat of seats) for (const prefix of prefixes) await check(seat, prefix, PATH);
    };
    feeder.announce(
      prefixes.map((prefix) => `${prefix}#1`),
      { asPath: PATH },
    );
    await everywhere(holds);
    await router.process.stop(0);
    await everywhere(holds);
    await router.start();
    await everywhere(lacks);
  });
});
