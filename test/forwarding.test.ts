import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { link, Namespace, whyNoNamespaces } from '../shared/linux/namespace.ts';
import { until, type Peer } from './support/peer.ts';
import { startRouter, type Router } from './support/router.ts';

const why = whyNoNamespaces();

const configuration = (kernel = {}) => ({
  forwarding: { shards: 2, multipath: 4, kernel: { staleTime: '1h', ...kernel } },
  static: [{ prefix: '198.18.0.0/15', via: '10.0.1.2' }],
  bgp: {
    listen: '10.0.1.1:179',
    groups: { all: { asn: 65_000, accept: ['10.0.0.0/16'], families: ['ipv4-unicast', 'ipv6-unicast'] } },
  },
});

describe.skipIf(why)(`a router that forwards${why ? ` (${why})` : ''}`, { timeout: 60_000 }, () => {
  let here: Namespace, there: Namespace, router: Router, first: Peer;

  /** Our routes, each with its gateways or its type. */
  function installed() {
    const routes = ['-4', '-6'].flatMap((version) =>
      JSON.parse(here.run(['ip', version, '-j', 'route', 'show', 'proto', '179'])),
    );
    const ways = (route: any) =>
      (route.nexthops ?? [route])
        .map((hop: any) => hop.gateway ?? hop.via?.host ?? hop.type)
        .sort()
        .join(' ');
    return Object.fromEntries(routes.map((route) => [route.dst, ways(route)]));
  }
  const has = (routes: object) => until(() => expect(installed()).toMatchObject(routes));
  const lacks = (prefix: string) => until(() => expect(Object.keys(installed())).not.toContain(prefix));
  const connect = (address: string) =>
    until(() => router.peer({ address, namespace: there, families: [4, 6] }));

  beforeAll(async () => {
    [here, there] = [new Namespace('router'), new Namespace('peers')];
    link(
      { namespace: here, device: 'a', addresses: ['10.0.1.1/24', 'fd00:1::1/64'] },
      { namespace: there, device: 'a', addresses: ['10.0.1.2/24', '10.0.1.3/24', 'fd00:1::2/64'] },
    );
    link(
      { namespace: here, device: 'b', addresses: ['10.0.2.1/24'] },
      { namespace: there, device: 'b', addresses: ['10.0.2.2/24'] },
    );
    here.ip('route add 203.0.113.0/24 via 10.0.1.3 metric 179');
    router = await startRouter(configuration(), here);
    first = await connect('10.0.1.2');
  }, 60_000);

  afterAll(async () => {
    await router?.stop();
    await Promise.all([here.remove(), there.remove()]);
  });

  it('installs static and selected routes of both families, through recursive next hops', async () => {
    first.announce(['20.0.0.0/8', '20.1.0.0/16', '21.2.3.0/24', '203.0.113.0/24'], { nextHop: '10.0.1.2' });
    first.announce('22.0.0.0/24', { nextHop: '21.2.3.4' });
    first.announce('23.0.0.0/24', { nextHop: '192.0.2.1' });
    first.announce('2001:db8:1::/48', { nextHop: 'fd00:1::2' });
    const [via, via6] = ['10.0.1.2', 'fd00:1::2'];
    const wanted = {
      '198.18.0.0/15': via,
      '20.0.0.0/8': via,
      '20.1.0.0/16': via,
      '21.2.3.0/24': via,
      '22.0.0.0/24': via,
    };
    await until(() => expect(installed()).toEqual({ ...wanted, '2001:db8:1::/48': via6 }));
    expect(here.ip('route show 203.0.113.0/24').trim()).toBe('203.0.113.0/24 via 10.0.1.3 dev a metric 179');
    first.announce('21.2.3.0/24', { nextHop: '10.0.2.2' });
    await has({ '22.0.0.0/24': '10.0.2.2' });
  });

  it("follows the kernel's other routes and its links", async () => {
    here.ip('route add 192.0.2.0/24 via 10.0.1.3');
    await has({ '23.0.0.0/24': '10.0.1.3' });
    here.ip('route del 192.0.2.0/24');
    await lacks('23.0.0.0/24');
    here.ip('link set dev b down', 'link set dev b up');
    await has({ '21.2.3.0/24': '10.0.2.2', '22.0.0.0/24': '10.0.2.2' });
  });

  it('spreads over paths of equal cost only, and shows the longest match', async () => {
    const second = await connect('10.0.1.3');
    second.announce('20.0.0.0/8', { nextHop: '10.0.1.3', localPref: 50 });
    second.announce('20.1.0.0/16', { nextHop: '10.0.1.3' });
    await has({ '20.1.0.0/16': '10.0.1.2 10.0.1.3', '20.0.0.0/8': '10.0.1.2' });
    expect((await router.cli('show', 'fib', '20.1.2.3')).stdout).toMatch(
      /20.1.0.0\/16 +bgp +10.0.1.2 on a, 10.0.1.3 on a/,
    );
    const listed = JSON.parse((await router.cli('show', 'fib', '--json')).stdout);
    expect(Object.fromEntries(listed.map(({ prefix, kind }: any) => [prefix, kind]))).toMatchObject({
      '10.0.2.0/24': 'connected',
      '198.18.0.0/15': 'static',
      '203.0.113.0/24': 'kernel',
      '2001:db8:1::/48': 'bgp',
    });
    expect((await router.cli('show', 'fib', 'nonsense')).stderr).toContain('is not an IP address');
    second.close();
    await has({ '20.1.0.0/16': '10.0.1.2' });
  });

  it('changes no kernel route while shards are killed and rebuilt', async () => {
    const before = installed();
    const shards = async () => (await router.actors()).filter(({ role }) => role === 'forwarding');
    const killed = (await shards()).map(({ pid }) => pid!);
    for (const pid of killed) process.kill(pid, 'SIGKILL');
    await until(async () => {
      expect.soft(installed()).toEqual(before);
      expect(
        (await shards()).filter(({ state, pid }) => state === 'serving' && !killed.includes(pid!)),
      ).toHaveLength(2);
    });
    first.announce('24.0.0.0/24', { nextHop: '10.0.1.2' });
    await until(() => expect(installed()).toEqual({ ...before, '24.0.0.0/24': '10.0.1.2' }));
  });

  it('keeps its routes through a restart, and corrects them as they are learnt again', async () => {
    const before = installed();
    await router.process.stop(10_000);
    expect(installed()).toEqual(before);
    await router.start();
    (await connect('10.0.1.2')).announce('24.0.0.0/24', { nextHop: '10.0.1.3' });
    await until(() => expect(installed()).toEqual({ ...before, '24.0.0.0/24': '10.0.1.3' }));
  });

  it('removes what was not learnt again after staleTime, and compresses if asked', async () => {
    await router.process.stop(10_000);
    router.configure(configuration({ staleTime: 0, compress: true }));
    await router.start();
    const peer = await connect('10.0.1.2');
    peer.announce(['30.0.0.0/8', '30.1.1.0/24', '31.1.0.0/24', '31.1.1.0/24'], { nextHop: '10.0.1.2' });
    const wanted = { '198.18.0.0/15': '10.0.1.2', '31.1.0.0/23': '10.0.1.2' };
    await until(() => expect(installed()).toEqual({ ...wanted, '30.0.0.0/8': '10.0.1.2' }));
    peer.withdraw('30.0.0.0/8');
    await until(() => expect(installed()).toEqual({ ...wanted, '30.1.1.0/24': '10.0.1.2' }));
  });

  it('names the capability that it lacks', async () => {
    await router.process.stop(10_000);
    const run = [process.execPath, 'dist/mirrorball.js', 'run', '--config', router.file];
    expect(() => here.run(['setpriv', '--bounding-set=-net_admin', '--inh-caps=-net_admin', ...run])).toThrow(
      /CAP_NET_ADMIN/,
    );
  });
});
