/** The router as the restarting speaker of RFC 4724 §4.1. */
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { startDaemon, whyNoDaemon } from '../../loadtest/routers/daemon.ts';
import { CAPABILITY } from '../support/messages.ts';
import { hub, SERVERS, until, useLab } from './lab.ts';
import { loopbackRouter, RIBS, suite } from './suite.ts';
import { restartable } from './traffic.ts';

const RESTART_STATE_BIT = 0x80;
const GRACEFUL = { gracefulRestart: { time: 120 } };
const PREFIXES = ['198.51.100.0/24', '2001:db8:1::/48'];
const saysRestarting = (peer) =>
  (peer.capabilities.get(CAPABILITY.gracefulRestart)[0] & RESTART_STATE_BIT) !== 0;

/** Two named neighbours and no range, so the router knows whom to wait for. */
async function restarted(context) {
  const neighbor = { passive: true, reflectorClient: true };
  const neighbors = { '127.1.0.1': neighbor, '127.1.0.2': neighbor };
  const router = await loopbackRouter(context, {
    bgp: { selectionDeferralTime: 600, groups: {}, neighbors },
  });
  const listener = await until(() => router.peer({ address: '127.1.0.1', ...GRACEFUL }));
  listener.endOfRib();
  return { router, listener };
}

async function expectSilence(listener) {
  await sleep(2500);
  expect([listener.changes, listener.endOfRibs]).toEqual([[], []]);
}

describe('selection deferral', { concurrent: true }, () => {
  test('waits for each neighbour and for each of its families, then sends the table before End-of-RIB', async (context) => {
    const { router, listener } = await restarted(context);
    await expectSilence(listener);
    const feeder = await router.peer({ address: '127.1.0.2', ...GRACEFUL });
    expect([listener, feeder].map(saysRestarting)).toEqual([true, true]);
    feeder.announce(PREFIXES);
    feeder.endOfRib([4]);
    await expectSilence(listener);
    feeder.endOfRib([6]);
    await listener.hearsEndOfRib();
    expect([...listener.routes.keys()].sort()).toEqual(PREFIXES);
    expect(saysRestarting(await router.peer({ address: '127.1.0.2', ...GRACEFUL }))).toBe(false);
  });

  test.for([
    ['is restarting too', { gracefulRestart: { time: 120, restarting: true } }],
    ['has no graceful restart', {}],
  ])('does not wait for the End-of-RIB of a peer that %s', async ([, offer], context) => {
    const { router, listener } = await restarted(context);
    await router.peer({ address: '127.1.0.2', ...offer });
    await listener.hearsEndOfRib();
    expect(listener.closed).toBe(false);
  });

  test('ends with its timer, though new peers keep bringing new workers', async (context) => {
    const router = await loopbackRouter(context, {
      bgp: { selectionDeferralTime: 8 },
      edge: { sessionsPerProcess: 1 },
    });
    const listener = await until(() => router.peer({ address: '127.1.0.1', ...GRACEFUL }));
    for (let peer = 2; peer < 9 && listener.endOfRibs.length === 0; peer++) {
      await router.peer({ address: `127.1.0.${peer}`, ...GRACEFUL });
      await sleep(3000);
    }
    expect(listener.endOfRibs).toHaveLength(2);
  });
});

describe('with BIRD as the helper', () => {
  const PREFIX_COUNT = 5000;
  const ACTORS = ['edge.a', 'edge.b', ...RIBS, 'api'];
  const count = (bird, filter = '') =>
    Number(/Total: (\d+) of/.exec(bird.cli(`show route table all ${filter} count`))[1]);
  const longLived = (bird) => count(bird, 'where (65535, 6) ~ bgp_community');
  const established = (bird) => until(() => expect(bird.cli('show protocols')).toContain('Established'));
  /** By family, how many announcements and how many withdrawals have changed BIRD's table. */
  const changes = (bird) =>
    [...bird.cli('show protocols all').matchAll(/Import (?:updates|withdraws):.* (\d+)$/gm)].map(
      ([, n]) => +n,
    );

  async function feed({ traffic }) {
    await traffic.join(0, 'b', { capabilities: restartable() });
  }

  async function start(lab) {
    const { cluster } = lab;
    await cluster.start(...SERVERS, ...ACTORS);
    await feed(lab);
    const channels = ['ipv4', 'ipv6'].map((family) => `${family} { import all; export none; };`).join(' ');
    lab.bird = await startDaemon(
      'bird',
      hub,
      `router id 192.0.2.9; protocol bgp reflector {
        local ${cluster.peerAddress(5)} as 65000; neighbor ${cluster.edges.a.host} as 65000;
        graceful restart on; long lived graceful restart on; connect delay time 1; connect retry time 1; error wait time 1, 1;
        ${channels} }`,
    );
    await until(() => expect(count(lab.bird)).toBe(PREFIX_COUNT));
  }

  const settings = {
    bgp: { selectionDeferralTime: 600 },
    clients: { gracefulRestart: { longLivedStaleTime: 600 } },
  };
  const steps = {
    'BIRD keeps its table untouched, though it is back before the peer that has the routes': async (lab) => {
      const { cluster, bird } = lab;
      const before = changes(bird);
      expect(before[0] + before[2]).toBe(PREFIX_COUNT);
      cluster.config.bgp.groups.clients.gracefulRestart.restartTime = 1;
      await cluster.kill(...ACTORS);
      await cluster.start(...ACTORS);
      await established(bird);
      await sleep(3000);
      await feed(lab);
      await cluster.serving();
      await until(() => expect(bird.cli('show protocols all')).not.toMatch(/restart active/));
      expect([changes(bird), count(bird)]).toEqual([before, PREFIX_COUNT]);
    },

    'past the restart time it keeps the routes as long-lived, until they are sent again': async (lab) => {
      const { cluster, bird } = lab;
      await cluster.kill(...ACTORS);
      await until(() => expect(longLived(bird)).toBe(PREFIX_COUNT));
      await cluster.start(...ACTORS);
      await feed(lab);
      await until(() => expect(longLived(bird)).toBe(0));
      expect(count(bird)).toBe(PREFIX_COUNT);
      await bird.stop();
    },
  };

  useLab(whyNoDaemon('bird'));
  suite(
    'the whole router is killed',
    { settings, size: { prefixes: PREFIX_COUNT, feeders: 1 }, start },
    steps,
  );
});
