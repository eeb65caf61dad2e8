/** Suites that each have a router of their own, and run side by side so that their waits overlap. */
import { afterAll, describe, test } from 'vitest';
import { startRouter } from '../support/router.ts';
import { beforeLabTests, Cluster, SERVERS } from './lab.ts';
import { restartable, Traffic } from './traffic.ts';

export const RIBS = ['rib.0', 'rib.1', 'rib.2'];

/** Two partitions and a spare; a feeder and a listener at each edge, of which the feeders restart gracefully. */
export async function twoEdges({ cluster, traffic }) {
  await cluster.start(...SERVERS, 'edge.a', 'edge.b', ...RIBS, 'api');
  await cluster.meshed();
  await cluster.serving();
  for (const [peer, side] of ['a', 'b', 'a', 'b'].entries())
    await traffic.join(peer, side, peer < 2 && { capabilities: restartable() });
  await traffic.settle();
}

/**
 * `steps` run in order, each from where the last one left the router. A step that returns a number has measured the
 * longest delay of a change, which the verbose reporter shows.
 */
export function suite(name, { settings, size, start = twoEdges }, steps) {
  describe(name, { concurrent: true }, () => {
    const lab = {};
    beforeLabTests(() => {
      lab.cluster = new Cluster(settings);
      lab.traffic = new Traffic(lab.cluster, size);
      return start(lab);
    });
    afterAll(async () => {
      lab.traffic?.stop();
      await lab.cluster?.stop();
    });
    test.for(Object.keys(steps))('%s', { concurrent: false }, async (step, { annotate, onTestFailed }) => {
      onTestFailed(() => console.error(lab.cluster.log));
      const seconds = await steps[step](lab);
      if (typeof seconds === 'number') await annotate(`longest delay of a change: ${seconds.toFixed(1)} s`);
    });
  });
}

/** A supervised router on loopback that ends with the test. `clients` adds to the group of peers in 127.1.0.0/24. */
export async function loopbackRouter({ onTestFinished }, { clients, bgp, ...settings } = {}) {
  const groups = { clients: { accept: '127.1.0.0/24', reflectorClient: true, ...clients } };
  const router = await startRouter(
    { bgp: { groups, ...bgp }, ...settings },
    undefined,
    bgp?.selectionDeferralTime && '/readyz',
  );
  onTestFinished(() => router.stop());
  return router;
}
