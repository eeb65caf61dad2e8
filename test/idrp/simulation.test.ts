import { expect, test } from 'vitest';
import { addressOf, Network, numberAt } from './network.fixture.ts';

const SEED = Number(process.env.SEED ?? 1);
const DOMAINS = 200;
/** So many domains announce a prefix. Each adds about as much time as the first. */
const ORIGINS = Number(process.env.ORIGINS ?? 6);
/** Longer than any retransmission takes. */
const QUIET_MS = 2500;

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, n) => from + n);

/** Stretches of the ring, so that each stays connected inside. 1010 and 1011 are nested; 1100 overlaps 1000. */
const CONFEDERATIONS = [
  { id: 1000, members: range(10, 40), within: [] },
  { id: 1010, members: range(15, 28), within: [1000] },
  { id: 1011, members: range(18, 22), within: [1000, 1010] },
  { id: 1100, members: range(35, 60), within: [] },
  { id: 1200, members: range(120, 150), within: [] },
];
const confederationsOf = (n) => CONFEDERATIONS.filter(({ members }) => members.includes(n));

function settle(network) {
  const limit = network.now + 300_000;
  const waiting = ({ address, sessions }) =>
    [...sessions].some(
      ([peer, { connection }]) =>
        (connection.state === 'established') === network.cut.has(`${address} ${peer}`),
    );
  do network.pass(500);
  while (
    network.now < limit &&
    (network.now - network.updatedAt < QUIET_MS || network.nodes.values().some(waiting))
  );
  expect(network.now, 'it does not converge').toBeLessThan(limit);
}

/** Follows the next hops from every domain, and compares each choice with what its neighbours hold. */
function check(network, origin, prefix, links) {
  const routerAt = (n) => network.nodes.get(addressOf(n));
  const best = new Map(range(1, DOMAINS).map((n) => [n, routerAt(n).best(prefix)]));
  const walks = new Map();
  for (const n of best.keys()) {
    const walk = [n];
    while (best.get(walk.at(-1)) && walk.at(-1) !== origin && walk.length <= DOMAINS)
      walk.push(numberAt(best.get(walk.at(-1)).nextHop));
    expect([walk.at(-1), new Set(walk).size], `${prefix} by ${walk.join()}`).toEqual([origin, walk.length]);
    expect(best.get(n).rdHopCount ?? 0).toBe(walk.length - 1);
    walks.set(n, walk);
  }
  // A neighbour's route is usable unless it has been here, or has left a confederation of ours.
  const usable = (walk, n) =>
    !walk.includes(n) &&
    confederationsOf(n).every(({ members }) => {
      const left = walk.findIndex((hop) => !members.includes(hop));
      return left < 0 || !walk.slice(left).some((hop) => members.includes(hop));
    });
  for (const [n, walk] of walks) {
    if (n === origin) continue;
    const offers = [...links.get(n)]
      .filter((peer) => !network.cut.has(`${addressOf(n)} ${addressOf(peer)}`) && usable(walks.get(peer), n))
      .sort((a, b) => walks.get(a).length - walks.get(b).length || a - b);
    expect(
      routerAt(n)
        .paths(prefix)
        .map(({ peer }) => numberAt(peer))
        .sort(),
      `offers at ${n}`,
    ).toEqual(offers.toSorted());
    expect(walk[1], `the choice of ${n}`).toBe(offers[0]);
  }
}

test(`${DOMAINS} domains converge without a loop through loss and reordering, and again after cuts`, () => {
  const network = Object.assign(new Network(SEED), { loss: 0.1, jitterMs: 60 });
  const anyDomain = () => 1 + Math.floor(network.random() * DOMAINS);
  const links = new Map(range(1, DOMAINS).map((n) => [n, new Set()]));
  const chords = range(1, DOMAINS / 2)
    .map(() => [anyDomain(), anyDomain()])
    .filter(([a, b]) => Math.abs(a - b) > 1 && Math.abs(a - b) < DOMAINS - 1);
  for (const [a, b] of [...range(1, DOMAINS).map((n) => [n, (n % DOMAINS) + 1]), ...chords]) {
    links.get(a).add(b);
    links.get(b).add(a);
  }
  const origins = new Map(
    range(0, ORIGINS - 1)
      .map((k) => 1 + ((19 + 17 * k) % DOMAINS))
      .map((n) => [n, n % 2 ? `2001:db8:${n}::/48` : `20.${n}.0.0/16`]),
  );
  for (const [n, peers] of links) {
    network.router(n, {
      peers: Object.fromEntries([...peers].map((peer) => [peer, {}])),
      originate: { networks: origins.get(n) ?? [] },
      idrp: {
        hopPenalty: 1,
        confederations: confederationsOf(n).map(({ id, within }) => ({ id, within })),
        defaults: {
          nextHopAddress: { ipv6: `fd00::${n.toString(16)}` },
          preference: 1000,
          timers: { hold: 15 },
        },
      },
    });
  }
  const converge = () => {
    settle(network);
    for (const [origin, prefix] of origins) check(network, origin, prefix, links);
  };
  converge();
  for (const [a, b] of chords.slice(0, 20))
    network.cut.add(`${addressOf(a)} ${addressOf(b)}`).add(`${addressOf(b)} ${addressOf(a)}`);
  converge();
  expect(network.lost).toBeGreaterThan(500);
  const closes = [...network.nodes.values()].flatMap((router) => router.closes);
  expect(closes.filter((reason) => !/Hold_Timer|acknowledge|CEASE|FSM_Error/.test(reason))).toEqual([]);
});
