import { expect, onTestFinished, test } from 'vitest';
import { startDaemon, whyNoDaemon } from '../loadtest/routers/daemon.ts';
import { link, Namespace, whyNoNamespaces } from '../shared/linux/namespace.ts';
import { until } from './support/peer.ts';
import { startRouter } from './support/router.ts';

const PREFIX = '198.51.100.0/24';

async function explains(router, prefix, words) {
  const path = `/v1/explanation?prefix=${prefix}`;
  await until(async () => expect(JSON.stringify(await router.get(path))).toContain(words));
}

test('static and BGP routes resolve next hops by cost, without loops, and follow a reload', async () => {
  const settings = (resolve, cost) => ({
    bgp: { groups: { clients: { accept: '127.1.0.0/16', reflectorClient: true } } },
    nextHops: { resolve, through: ['static', 'bgp'] },
    static: [
      { prefix: '10.1.0.0/16', cost },
      { prefix: '10.2.0.0/16', cost: 10 },
    ],
  });
  await using router = await startRouter(settings(true, 20));
  const [a, b, watcher] = await Promise.all([1, 2, 3].map((n) => router.peer({ address: `127.1.0.${n}` })));
  a.announce(PREFIX, { nextHop: '10.1.0.1' });
  b.announce(PREFIX, { nextHop: '172.16.0.1' });
  await explains(router, PREFIX, 'its next hop is unreachable');
  await watcher.hears(PREFIX, { nextHop: '10.1.0.1' });

  a.announce('172.16.0.0/24', { nextHop: '10.2.0.1' });
  await watcher.hears(PREFIX, { nextHop: '172.16.0.1' });
  await explains(router, PREFIX, 'higher interior cost to the next hop (20 against 10)');

  b.announce('10.2.0.0/24', { nextHop: '172.16.0.1' });
  await explains(router, '10.2.0.0/24', 'through the route itself');
  expect(watcher.changes.filter(({ key }) => key === '10.2.0.0/24')).toEqual([]);

  a.withdraw('172.16.0.0/24');
  await watcher.hears(PREFIX, { nextHop: '10.1.0.1' });
  a.announce('172.16.0.0/24', { nextHop: '10.2.0.1' });
  await watcher.hears(PREFIX, { nextHop: '172.16.0.1' });

  router.configure({
    ...settings(true, 5),
    originate: { aggregates: { prefix: '172.0.0.0/8', summaryOnly: true } },
  });
  await watcher.hears(PREFIX, { nextHop: '10.1.0.1' });
  await watcher.hears('172.0.0.0/8');
  await watcher.loses('172.16.0.0/24');
  router.configure(settings(false, 5));
  await watcher.hears('10.2.0.0/24');
  await watcher.hears('172.16.0.0/24');
  await watcher.loses('172.0.0.0/8');
});

function namespace(label) {
  const made = new Namespace(label);
  onTestFinished(() => made.remove());
  return made;
}

const BIRD = `router id 10.0.0.2;
protocol device {}
protocol static { ipv4; route ${PREFIX} blackhole; route 172.16.1.0/24 blackhole; }
protocol bgp mirrorball { local 10.0.0.2 as 65000; neighbor 10.0.0.1 as 65000; connect delay time 1;
  ipv4 { import all; export where source = RTS_STATIC; next hop address 10.9.0.2; }; }`;

const FRR = `router bgp 65300
 bgp router-id 10.0.1.3
 no bgp ebgp-requires-policy
 no bgp network import-check
 neighbor 10.0.1.1 remote-as 65000
 neighbor 10.0.1.1 timers connect 1
 address-family ipv4 unicast
  network 172.17.1.0/24
  network 203.0.113.0/24
 exit-address-family`;

test("BIRD and FRR take own routes and aggregates, and the kernel's routes decide between next hops", async ({
  skip,
}) => {
  const reason = whyNoNamespaces() ?? whyNoDaemon('bird') ?? whyNoDaemon('frr');
  if (reason) skip(reason);
  const [home, west, east] = ['router', 'bird', 'frr'].map(namespace);
  const end = (space, device, address) => ({ namespace: space, device, addresses: [address] });
  link(end(home, 'west', '10.0.0.1/24'), end(west, 'wire', '10.0.0.2/24'));
  link(end(home, 'east', '10.0.1.1/24'), end(east, 'wire', '10.0.1.3/24'));
  link(end(home, 'side', '10.0.2.1/24'), end(east, 'side', '10.0.2.3/24'));
  const bgp = {
    listen: ['10.0.0.1:179', '10.0.1.1:179'],
    groups: {
      clients: { accept: '10.0.0.0/24', reflectorClient: true },
      outside: {
        accept: '10.0.1.0/24',
        asn: 65_300,
        import: 'accept',
        export: 'accept',
        damping: { suppress: 900 },
      },
    },
  };
  const originate = {
    networks: { prefix: '192.0.2.0/24', med: 7, communities: '65000:7' },
    aggregates: [{ prefix: '172.16.0.0/12', asSet: true, summaryOnly: true }, '198.0.0.0/8'],
  };
  await using router = await startRouter({ bgp, originate, nextHops: { resolve: true } }, home);
  await using bird = await startDaemon('bird', west, BIRD);
  await using frr = await startDaemon('frr', east, FRR);
  const inBird = (prefix) => bird.cli('show route all for', prefix, 'protocol mirrorball');
  const inFrr = (prefix) => JSON.parse(frr.cli('show bgp ipv4 unicast', prefix, 'json')).paths?.[0];
  const best = async () => (await router.get(`/v1/routes?prefix=${PREFIX}`)).routes[0]?.paths[0];
  const selects = (wanted) =>
    until(async () => expect(await best()).toEqual(wanted && expect.objectContaining(wanted)));

  await until(
    () => expect(inBird('192.0.2.0/24')).toMatch(/next_hop: 10.0.0.1.*med: 7.*\(65000,7\)/s),
    60_000,
  );
  await until(
    () => expect(inFrr('192.0.2.0/24')).toMatchObject({ metric: 7, aspath: { string: '65000' } }),
    60_000,
  );
  await explains(router, PREFIX, 'its next hop is unreachable');

  expect(home.run(['ss', '-Htn', '--tos', 'dst', '10.0.0.2'])).toContain('tos:0xc0');

  home.ip('route add 10.9.0.0/24 via 10.0.0.2 metric 30');
  await selects({ peer: '10.0.0.2', interiorCost: 30 });
  await until(() =>
    expect(inBird('172.16.0.0/12')).toMatch(/as_path: \{65300\}.*aggregator: 10.0.0.1 AS65000/s),
  );
  const brief = { atomicAggregate: true, aggregatorAs: 65_000, aggregatorId: '10.0.0.1' };
  await until(() => expect(inFrr('198.0.0.0/8')).toMatchObject(brief));
  expect(inFrr('172.16.1.0/24')).toBeUndefined();

  west.ip('address add 10.0.0.9/24 dev wire');
  const rival = await router.peer({ address: '10.0.0.9', namespace: west });
  rival.announce(PREFIX, { nextHop: '10.8.0.2' });
  home.ip('route add 10.8.0.0/24 via 10.0.2.3 metric 20');
  await selects({ peer: '10.0.0.9', interiorCost: 20 });
  east.ip('link set side down');
  await selects({ peer: '10.0.0.2' });
  east.ip('link set side up');
  await selects({ peer: '10.0.0.9' });
  home.ip('address del 10.0.2.1/24 dev side');
  await selects({ peer: '10.0.0.2' });

  // While the edge is stopped, these overrun its socket, and the last one is lost.
  const { pid } = (await router.actors()).find(({ role }) => role === 'edge');
  const flood = Array.from({ length: 4000 }, (_, n) => `route add 100.64.${n >> 8}.${n & 255} via 10.0.0.2`);
  process.kill(pid, 'SIGSTOP');
  home.ip(...flood, 'route del 10.9.0.0/24');
  process.kill(pid, 'SIGCONT');
  await selects(undefined);
  await until(() => expect(inFrr('198.0.0.0/8')).toBeUndefined());

  const configure = (line) => frr.cli(`configure\nrouter bgp 65300\naddress-family ipv4 unicast\n${line}`);
  configure('no network 203.0.113.0/24');
  await until(async () => expect((await router.get('/v1/routes?prefix=203.0.113.0/24')).routes).toEqual([]));
  configure('network 203.0.113.0/24');
  await explains(router, '203.0.113.0/24', 'damped');
});
