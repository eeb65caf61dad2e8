import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { SERVERS, until, useLab } from './lab.ts';
import { RIBS, suite } from './suite.ts';

const COLLISION = { code: 6, subcode: 7 };
const LLGR_STALE = '65535:6';
const KINDS = { nats: SERVERS, edges: ['edge.a', 'edge.b'], partitions: RIBS, api: ['api'] };
/** Each kind is once in each place. */
const ORDERS = [
  'api partitions edges nats',
  'edges nats api partitions',
  'partitions api nats edges',
  'nats edges partitions api',
];

useLab();

/** The peers send their tables as soon as there is an edge, whatever else is still missing. */
const startInOrder =
  (order) =>
  async ({ cluster, traffic }) => {
    traffic.stop();
    await cluster.kill(...cluster.programs.keys());
    for (const kind of order.split(' ')) {
      await cluster.start(...KINDS[kind]);
      if (kind !== 'edges') await sleep(1500);
      else for (const [peer, side] of ['a', 'b', 'a', 'b'].entries()) await traffic.join(peer, side);
    }
    await traffic.settle();
    await cluster.serving();
  };

suite(
  'actors start in any order',
  { size: { prefixes: 2000 }, start: () => {} },
  Object.fromEntries(ORDERS.map((order) => [order, startInOrder(order)])),
);

async function startEmpty({ cluster }) {
  await cluster.start(...Object.values(KINDS).flat());
  await cluster.serving();
  await until(async () =>
    expect(Object.keys(await cluster.actors())).toEqual(expect.arrayContaining(KINDS.edges)),
  );
}

suite(
  'two edges are one router',
  { start: startEmpty, settings: { clients: { gracefulRestart: { longLivedStaleTime: 60 } } } },
  {
    'of two connections at once, one stays': async ({ cluster }) => {
      const pairs = Array.from({ length: 20 }, (_, n) =>
        ['a', 'b'].map((side) => cluster.dial(100 + n, side)),
      );
      await until(() => expect(pairs.flat().filter(({ closed }) => closed)).toHaveLength(pairs.length));
      await sleep(1000);
      for (const pair of pairs) {
        const [kept, dropped] = pair.toSorted((x, y) => x.closed - y.closed);
        expect(kept).toMatchObject({ established: true, closed: false });
        expect(dropped.notification).toMatchObject(COLLISION);
        kept.close();
      }
    },

    'an established session wins against a newcomer at the other edge': async ({ cluster }) => {
      const [first, listener] = [await cluster.peer(0, 'a'), await cluster.peer(1, 'b')];
      expect(await cluster.dial(0, 'b').ends()).toMatchObject(COLLISION);
      first.announce('198.51.100.0/24');
      await listener.hears('198.51.100.0/24');
      first.close();
      await listener.loses('198.51.100.0/24');
      listener.close();
    },

    "a dead edge's routes go, stay or become long-lived, as each peer asked": async ({ cluster }) => {
      const longLived = { gracefulRestart: { time: 2 }, longLivedStaleTime: 5 };
      const listener = await cluster.peer(10, 'a', longLived);
      const offers = {
        '10.0.1.0/24': {},
        '10.0.2.0/24': { gracefulRestart: { time: 300 } },
        '10.0.3.0/24': longLived,
      };
      const [plain, kept, demoted] = Object.keys(offers);
      for (const [n, [prefix, offer]] of Object.entries(offers).entries()) {
        const peer = await cluster.peer(11 + n, 'b', offer);
        peer.announce(prefix);
        peer.endOfRib();
        await listener.hears(prefix);
      }
      listener.changes.length = 0;
      await cluster.start('edge.b');
      await listener.hears(demoted, { communities: [LLGR_STALE] });
      await listener.loses(demoted);
      const story = listener.changes.map(({ key, attributes }) => [
        key,
        attributes?.communities ?? 'withdrawn',
      ]);
      expect(story).toEqual([
        [plain, 'withdrawn'],
        [demoted, [LLGR_STALE]],
        [demoted, 'withdrawn'],
      ]);

      const returned = await cluster.peer(12, 'a', { gracefulRestart: { time: 300, restarting: true } });
      await listener.settle(returned);
      expect([...listener.routes.keys()]).toEqual([kept]);
      returned.endOfRib();
      await listener.loses(kept);
      for (const peer of [listener, returned]) peer.close();
    },
  },
);
