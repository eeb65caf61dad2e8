/** Failures of a supervised router, and peers that misbehave. None of this needs root. */
import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { signalProcess } from '../../shared/linux/namespace.ts';
import { until } from './lab.ts';
import { loopbackRouter } from './suite.ts';
import { loopbackTraffic, restartable } from './traffic.ts';

async function loaded(context, settings, size) {
  const router = await loopbackRouter(context, settings);
  const traffic = loopbackTraffic(context, router, size);
  for (const peer of [0, 1, 2, 3]) await traffic.join(peer, 'a', peer < 2 && { capabilities: restartable() });
  await traffic.settle();
  const view = async (peer) =>
    (await router.get('/v1/peers')).peers.find(({ address }) => address === `127.1.0.${peer + 1}`);
  const actor = async (wanted) => (await router.actors()).find(({ name }) => name === wanted);
  return { router, traffic, view, actor };
}

describe('under a supervisor', { concurrent: true }, () => {
  test('a crash loop backs off and shows, while a spare serves', async (context) => {
    const { router, traffic, actor } = await loaded(context, { rib: { spares: 1 } });
    await traffic.unseen(() =>
      until(async () => {
        const { pid, restarts } = await actor('rib.0');
        if (pid !== null) signalProcess(pid, 'SIGKILL');
        expect(restarts).toBeGreaterThan(5);
        expect((await router.cli('show', 'actors')).stdout).toMatch(/^rib\.0 .*backoff.*SIGKILL/m);
      }),
    );
    expect(router.logs).toContainEqual(expect.objectContaining({ child: 'rib.0', afterMs: 250 }));
  });

  test('scaling starts and stops partitions under load', async (context) => {
    const { router, traffic } = await loaded(context);
    await traffic.unseen(async () => {
      for (const count of [4, 1]) {
        expect(await router.cli('scale', 'rib', String(count))).toMatchObject({ code: 0 });
        await until(async () =>
          expect((await router.actors()).filter(({ role }) => role === 'rib')).toHaveLength(count),
        );
      }
    });
  });

  test.for([1, 3])(
    'with %i sessions a process, a killed worker drops only its own',
    async (sessionsPerProcess, context) => {
      const { traffic, view, actor } = await loaded(context, { edge: { sessionsPerProcess } });
      const edges = await Promise.all([0, 1, 2, 3].map(async (peer) => (await view(peer)).edge));
      expect(new Set(edges).size).toBe(Math.ceil(edges.length / sessionsPerProcess));
      const lost = [...edges.keys()].filter((peer) => edges[peer] === edges[0]);
      await traffic.unseen(async () => {
        signalProcess((await actor(edges[0])).pid, 'SIGKILL');
        for (const peer of lost) await until(() => expect(traffic.peers.get(peer).reset).not.toBeNull());
        for (const peer of lost)
          await traffic.join(peer, 'a', { capabilities: restartable({ restarting: true }) });
      });
    },
  );
});

describe('slow and flooding peers', () => {
  const SIZE = { prefixes: 100_000 };
  const SLOW = 3;

  /** Changes half of the table, and waits until the peers that read have it. */
  async function churn(traffic) {
    await traffic.renew(0);
    await traffic.settle([0, 1, 2]);
  }

  test('one that stops reading holds up nobody, has nothing queued for it, and ends with the right table', async (context) => {
    const { traffic, view } = await loaded(context, {}, SIZE);
    traffic.peers.get(SLOW).session.pause();
    let [queued, roundsWithoutGrowth] = [0, 0];
    for (let round = 0; round < 50 && roundsWithoutGrowth < 5; round++) {
      await churn(traffic);
      const { bytesSent } = await view(SLOW);
      // KEEPALIVEs are still queued.
      [queued, roundsWithoutGrowth] = [bytesSent, bytesSent - queued < 100 ? roundsWithoutGrowth + 1 : 0];
    }
    expect(roundsWithoutGrowth).toBe(5);
    traffic.peers.get(1).session.send(traffic.writer.withdrawals(1));
    traffic.offers.live[1] = 0;
    await traffic.settle([0, 1, 2]);
    traffic.peers.get(SLOW).session.resume();
    await traffic.settle();
  });

  test('the send hold timer ends the session of one that never reads again', async (context) => {
    const { traffic, view } = await loaded(context, { clients: { timers: { hold: 6, sendHold: 7 } } }, SIZE);
    traffic.peers.get(SLOW).session.pause();
    await until(async () => {
      await churn(traffic);
      expect((await view(SLOW)).lastError).toMatch(/send hold timer/i);
    });
    for (const peer of [0, 1, 2]) expect(await view(peer)).toMatchObject({ state: 'established', flaps: 0 });
  });

  test("during a flood, another peer's changes still arrive", async (context) => {
    const { traffic } = await loaded(context, {}, SIZE);
    const listener = traffic.peers.get(2);
    for (let floods = 0; floods < 30 || listener.changes < 100; floods++) {
      expect(floods, 'floods before the changes arrived').toBeLessThan(300);
      await traffic.renew(0);
      traffic.change(10);
      await turn();
    }
    await traffic.settle();
  });
});
