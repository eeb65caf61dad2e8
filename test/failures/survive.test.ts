import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { SERVERS, until, useLab } from './lab.ts';
import { RIBS, suite } from './suite.ts';
import { restartable } from './traffic.ts';

const CUT_MS = 20_000;
const RETURNING = { capabilities: restartable({ restarting: true }) };

useLab();

const stateOf = async (cluster, name) => (await cluster.actors())[name]?.state;
const reaches = (cluster, name, state) => until(async () => expect(await stateOf(cluster, name)).toBe(state));

/** Kills processes and starts them again at once, as their service manager would. */
async function replace(cluster, ...names) {
  await cluster.kill(...names);
  await cluster.start(...names);
}

suite(
  'inner processes',
  {},
  {
    'a killed partition is taken over by the spare': ({ cluster, traffic }) =>
      traffic.unseen(async () => {
        const [victim] = await cluster.serving();
        await cluster.kill(victim);
        expect(await cluster.serving()).not.toContain(victim);
        await cluster.start(victim);
        await reaches(cluster, victim, 'spare');
      }),

    'a killed partition is restarted': ({ cluster, traffic }) =>
      traffic.unseen(async () => {
        await replace(cluster, (await cluster.serving())[1]);
        await cluster.serving();
      }),

    'the API is killed': ({ cluster, traffic }) =>
      traffic.unseen(async () => {
        await replace(cluster, 'api');
        await cluster.serving();
      }),

    'each NATS server in turn is lost': ({ cluster, traffic }) =>
      traffic.unseen(async () => {
        for (const server of SERVERS) {
          await cluster.kill(server);
          await sleep(1000);
          await cluster.serving();
          await cluster.start(server);
          await cluster.meshed();
        }
      }),

    'all NATS servers are killed, and return empty': ({ cluster, traffic }) =>
      traffic.unseen(async () => {
        await replace(cluster, ...SERVERS);
        await cluster.serving();
      }),

    'everything but the edges is killed at once': ({ cluster, traffic }) =>
      traffic.unseen(async () => {
        await replace(cluster, ...SERVERS, ...RIBS, 'api');
        await cluster.serving();
      }),

    'and again, twice, during the recovery': ({ cluster, traffic }) =>
      traffic.unseen(async () => {
        await replace(cluster, ...SERVERS, ...RIBS, 'api');
        for (const victims of [RIBS, [...SERVERS, ...RIBS, 'api']]) {
          const outputs = () => RIBS.map((name) => cluster.programs.get(name).output).join('');
          await until(() => expect(outputs()).toContain('"rebuilding"'));
          await replace(cluster, ...victims);
        }
        await cluster.serving();
      }),

    'a frozen partition is replaced, and is a spare when it resumes': ({ cluster, traffic }) =>
      traffic.unseen(async () => {
        await until(async () =>
          expect(Object.keys(await cluster.actors())).toEqual(expect.arrayContaining(RIBS)),
        );
        const [victim] = await cluster.serving();
        cluster.signal(victim, 'SIGSTOP');
        const successors = await cluster.serving();
        cluster.signal(victim, 'SIGCONT');
        await reaches(cluster, victim, 'spare');
        expect(await cluster.serving()).toEqual(successors);
      }),

    'the partitions are scaled up and down': ({ cluster, traffic }) =>
      traffic.unseen(async () => {
        for (const count of [3, 1, 2]) {
          await cluster.command(`scale rib ${count}`);
          await cluster.serving(count);
        }
      }),

    "an edge's NATS server freezes": ({ cluster, traffic }) =>
      traffic.unseen(async () => {
        const [server, edge] = [await cluster.serverOf('edge.a'), cluster.programs.get('edge.a')];
        const logged = edge.output.length;
        cluster.signal(server, 'SIGSTOP');
        await until(() => expect(edge.output.slice(logged)).toContain('the bus is back'));
        await cluster.serving();
        cluster.signal(server, 'SIGCONT');
        await sleep(1000);
      }),
  },
);

const cutFor20Seconds =
  (side) =>
  ({ cluster, traffic }) =>
    traffic.unseen(async () => {
      const mend = cluster.cutBus(side);
      await sleep(CUT_MS);
      mend();
      await reaches(cluster, 'edge.b', 'running');
      await cluster.serving();
    });

suite(
  'a cut bus',
  {},
  {
    'for everyone': async (lab) => {
      const seconds = await cutFor20Seconds('all')(lab);
      expect(seconds, 'the cut must have held changes up').toBeGreaterThan(15);
      return seconds;
    },

    'for one edge': async (lab) => {
      const seconds = await cutFor20Seconds('b')(lab);
      expect(seconds, 'the cut must have held changes up').toBeGreaterThan(15);
      return seconds;
    },

    'for one edge, while a partition is lost': ({ cluster, traffic }) =>
      traffic.unseen(async () => {
        const [victim] = await cluster.serving();
        const mend = cluster.cutBus('b');
        await replace(cluster, victim);
        await cluster.serving();
        await sleep(3000);
        mend();
        await reaches(cluster, 'edge.b', 'running');
      }),
  },
);

suite(
  'a lost edge',
  { settings: { edge: { isolationTime: 10 } } },
  {
    'drops only its own sessions, and a restarting peer returns through the other': ({ cluster, traffic }) =>
      traffic.unseen(async () => {
        await cluster.kill('edge.b');
        for (const peer of [1, 3]) await until(() => expect(traffic.peers.get(peer).reset).not.toBeNull());
        traffic.leave(1, 3);
        await reaches(cluster, 'edge.b', undefined);
        await traffic.join(1, 'a', RETURNING);
      }),

    'a peer moves to another edge while its old session stands': async ({ cluster, traffic }) => {
      await cluster.start('edge.b');
      await traffic.join(3, 'b');
      await traffic.settle();
      return traffic.unseen(async () => {
        const old = traffic.peers.get(1);
        await traffic.join(1, 'b', RETURNING);
        await until(() => expect(old.reset).not.toBeNull());
        await until(async () => {
          const { peers } = await cluster.get('peers');
          const places = peers.filter(
            ({ address, families }) => address === cluster.peerAddress(1) && families.length > 0,
          );
          expect(places.map(({ edge }) => edge)).toEqual(['edge.b']);
        });
        await sleep(4000);
      });
    },

    'with a partition: the other edge hands over its copy of the routes': ({ cluster, traffic }) =>
      traffic.unseen(async () => {
        const [victim] = await cluster.serving();
        traffic.leave(3);
        await cluster.kill('edge.b', victim);
        traffic.leave(1);
        await cluster.start(victim);
        await reaches(cluster, 'edge.b', undefined);
        await cluster.serving();
        await cluster.start('edge.b');
        await traffic.join(1, 'b', RETURNING);
      }),

    'cut off for too long, it closes its sessions, and takes them again later': async ({
      cluster,
      traffic,
    }) => {
      traffic.leave(1);
      await traffic.join(1, 'b');
      await traffic.join(3, 'b', { capabilities: restartable() });
      await traffic.settle();
      const mend = cluster.cutBus('b');
      await until(() => expect(traffic.peers.get(1).reset).toMatch(/shutdown.*cut off/i));
      await until(() => expect(traffic.peers.get(3).reset).toMatch(/hard reset/i));
      await expect(traffic.dial(3, 'b')).rejects.toThrow(/rejected/i);
      traffic.leave(1, 3);
      traffic.offers.live[1] = 0;
      await traffic.settle();
      mend();
      await traffic.join(1, 'b');
      await traffic.join(3, 'b');
      await traffic.settle();
    },
  },
);

const ISLANDS = { 'edge.a': 0, 'rib.0': 0, 'rib.2': 0, api: 0, 'edge.b': 1, 'rib.1': 1 };

suite(
  'a NATS cluster that falls apart',
  { settings: { servers: ISLANDS } },
  {
    'each part has an edge and takes partitions for itself': ({ cluster, traffic }) =>
      traffic.unseen(async () => {
        const mend = cluster.cutBus('servers');
        await reaches(cluster, 'edge.b', 'unreachable');
        await cluster.serving();
        await sleep(5000);
        mend();
        await reaches(cluster, 'edge.b', 'running');
        await cluster.serving();
      }),

    'a peer that reached both edges meanwhile keeps the later session': async ({ cluster }) => {
      const earlier = await cluster.peer(9, 'a');
      await cluster.meshed();
      const mend = cluster.cutBus('servers');
      // Until then, TCP would deliver the second edge's claim late, and not lose it.
      await cluster.meshed(0);
      await reaches(cluster, 'edge.b', 'unreachable');
      const later = await cluster.peer(9, 'b');
      mend();
      expect(await earlier.ends()).toMatchObject({ code: 6, subcode: 7 });
      expect(later.closed).toBe(false);
      later.close();
    },
  },
);
