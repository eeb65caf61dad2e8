/** Runs the rendered manifests in namespaces, and takes them through upgrades while peers watch. */
import { describe, expect, test } from 'vitest';
import { whyNoDaemon } from '../../loadtest/routers/daemon.ts';
import { whyNoNamespaces } from '../../shared/linux/namespace.ts';
import { locateNatsServer } from '../../shared/nats-server/locate.ts';
import { until } from '../support/peer.ts';
import { Cluster } from './cluster.fixture.ts';
import { ASN, blocks, CALICO_PREFERENCE, SERVICE, Speaker, startCalico } from './peers.fixture.ts';
import { render, whyNoTools } from './tools.fixture.ts';

const NODES = [1, 2, 3, 4].map((n) => ({ name: `node-${n}`, address: `192.0.2.1${n}` }));
const ANYCAST = '203.0.113.1/32';
const PATIENCE_MS = 60_000;
const [CALICO, OBSERVER, CILIUM, SLOW_CILIUM] = NODES.map(({ address }) => address);
const METALLB = ['192.0.2.129', '192.0.2.130'];
const obstacle = whyNoTools ?? whyNoNamespaces() ?? whyNoDaemon('bird');

/** Only the pauses are shorter than a user's. */
function release(hostNetwork: boolean, { tag = 'first', partitions = 2, metallb = 'accept' }) {
  const groups = {
    nodes: { accept: ['192.0.2.0/25'] },
    metallb: { accept: ['192.0.2.128/25'], reflectorClient: true, import: metallb },
  };
  return render({
    hostNetwork,
    image: { tag },
    service: { clusterIP: SERVICE.host },
    edge: { minReadySeconds: tag === 'first' ? 0 : 6 },
    rib: { minReadySeconds: 1 },
    api: { replicas: 1 },
    nats: { minReadySeconds: 2, nodes: NODES.slice(0, 3), podAnnotations: { tag } },
    config: { router: { asn: ASN }, rib: { partitions }, bgp: { selectionDeferralTime: '2s', groups } },
  });
}

const via = (prefixes: readonly string[], ...nextHops: string[]) =>
  Object.fromEntries(prefixes.map((prefix) => [prefix, nextHops]));

describe.concurrent.each([
  ['the pod network', false],
  ['the host network', true],
])('on %s', (_, hostNetwork) => {
  test('upgrades, reshards and reloads without losing a route', { timeout: 400_000 }, async (context) => {
    context.skip(obstacle !== null, obstacle!);
    await using cluster = new Cluster(NODES, await locateNatsServer(null, console.warn));
    context.onTestFailed(() => {
      for (const { name, container } of cluster.history)
        console.log(name, container?.process.output.slice(name.includes('nats') ? -300 : -4000));
    });
    const { network } = cluster;
    const podNames = () => cluster.pods.map(({ name }) => name);
    await cluster.apply(release(hostNetwork, {}));
    expect(await cluster.runHooks('test', release(hostNetwork, {}))).toMatch(/-rib-\w+ spare/);

    await using calico = await startCalico(network, CALICO!, blocks(20));
    await using observer = await startCalico(network, OBSERVER!, blocks(21));
    const gracefulRestart = { time: 300 };
    using cilium = new Speaker(network, { address: CILIUM!, gracefulRestart }, blocks(22));
    using slowCilium = new Speaker(network, { address: SLOW_CILIUM!, gracefulRestart }, blocks(23));
    using metallbA = new Speaker(network, { address: METALLB[0]! }, [ANYCAST]);
    using metallbB = new Speaker(network, { address: METALLB[1]! }, [ANYCAST]);
    let news = 30;
    /** Fresh routes cross every partition, and the observer holds exactly what has been announced. */
    const converged = async (anycast = via([ANYCAST], ...METALLB)) => {
      cilium.announce(blocks(news++));
      const table = {
        ...via(blocks(20), CALICO!),
        ...via(cilium.prefixes, CILIUM!),
        ...via(slowCilium.prefixes, SLOW_CILIUM!),
        ...anycast,
      };
      await until(() => expect(observer.paths()).toEqual(table), PATIENCE_MS);
      await until(() => cluster.probeAll());
    };
    const lost = () => [...observer.lost(), ...calico.lost()];
    await converged();
    await cilium.session.hears('20.0.0.0/24', { localPref: CALICO_PREFERENCE });

    // Every pod is replaced. One peer stays away, so its routes outlive every process that ever held them.
    slowCilium.away = true;
    const first = cluster.pods.map(({ container }) => container!);
    await cluster.apply(release(hostNetwork, { tag: 'second' }));
    expect(first.filter(({ running }) => running)).toEqual([]);
    await converged();
    expect(slowCilium.session).toMatchObject({ closed: true, notification: undefined });
    expect(cilium.sessions.map(({ notification }) => notification).filter(Boolean)).toEqual([]);
    // MetalLB has no graceful restart, so its route may have blinked.
    expect(lost().filter((prefix) => prefix !== ANYCAST)).toEqual([]);
    slowCilium.away = false;
    slowCilium.announce(blocks(24));
    await converged();

    const speakers = [cilium, slowCilium, metallbA, metallbB];
    const sessions = speakers.map(({ session }) => session);
    const [pods, lostBefore] = [podNames(), lost()];
    await cluster.apply(release(hostNetwork, { tag: 'second', partitions: 3 }));
    cluster.syncVolumes();
    await until(async () => expect(await cluster.get('/v1/rib')).toEqual({ partitions: 3, serving: 3 }));
    await converged();
    expect(podNames()).toEqual(expect.arrayContaining(pods));

    // Pods go at once, and the others may see the new file only minutes later.
    await cluster.apply(release(hostNetwork, { tag: 'second', partitions: 1 }));
    await converged();
    expect(await cluster.get('/v1/rib')).toEqual({ partitions: 1, serving: 1 });
    cluster.syncVolumes();
    expect(lost()).toEqual(lostBefore);

    const remaining = podNames();
    await expect(cluster.apply(release(hostNetwork, { tag: 'third', metallb: 'rejct' }))).rejects.toThrow(
      /groups.metallb.import.*rejct/,
    );
    await cluster.apply(release(hostNetwork, { tag: 'second', partitions: 1, metallb: 'reject' }));
    cluster.syncVolumes();
    await converged({});
    await until(() => expect(lost().toSorted()).toEqual([...lostBefore, ANYCAST, ANYCAST].toSorted()));
    // MetalLB cannot be asked to send its routes again.
    await cluster.apply(release(hostNetwork, { tag: 'second', partitions: 1 }));
    cluster.syncVolumes();
    await converged();
    expect(podNames()).toEqual(remaining);
    expect(sessions.filter(({ closed }) => closed)).toEqual([]);
  });
});
