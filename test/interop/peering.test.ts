import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startDaemon, whyNoDaemon } from '../../loadtest/routers/daemon.ts';
import { link, Namespace, whyNoNamespaces } from '../../shared/linux/namespace.ts';
import { until } from '../support/peer.ts';
import { startRouter } from '../support/router.ts';

/** One BIRD plays every neighbour, each with its own tables, and its own pair of addresses. */
const NEIGHBORS = {
  customer: [
    201,
    { role: 'provider', strictRole: true, enforceFirstAs: true, removeMed: true },
    'local role customer; require roles on;',
  ],
  provider: [202, { role: 'customer', removePrivateAs: true, allowOwnAs: 1 }, 'local role provider;'],
  mismatched: [203, { role: 'customer' }, 'local role customer;'],
  member: [65_001, {}, 'confederation 100; confederation member yes;'],
  served: [204, { routeServerClient: true, role: 'route-server' }, 'local role rs_client;'],
  drained: [205, { gracefulShutdown: true, export: 'longer' }, ''],
  nearby: [206, { nextHop: 'third-party' }, ''],
  paced: [207, { minRouteAdvertisementInterval: 3600 }, ''],
};
const ANNOUNCED = {
  customer: 'route 20.1.0.0/16 blackhole { bgp_path.prepend(64512); bgp_med = 5; };',
  provider: 'route 20.2.0.0/16 blackhole { bgp_path.prepend(100); bgp_community.add((65535,0)); };',
  member: 'route 20.3.0.0/16 blackhole { bgp_local_pref = 70; };',
};
const ENTRIES = Object.entries(NEIGHBORS).map(
  ([name, [asn, settings, options]], n) =>
    [name, n + 11, asn as number, settings as object, options as string] as const,
);

/** BIRD refuses a next hop that is its own address, so its routes name another host on the link. */
const BIRD = ENTRIES.map(
  ([name, host, asn, , options]) => `ipv4 table ${name}_4; ipv6 table ${name}_6;
  protocol static { ipv4 { table ${name}_4; }; ${ANNOUNCED[name] ?? ''} }
  protocol bgp to_${name} {
    local 10.0.0.${host} port ${1000 + host} as ${asn}; neighbor 10.0.0.${100 + host} port 179 as ${name === 'member' ? 65_000 : 100};
    strict bind yes; direct; connect delay time 1; connect retry time 1; ${options}
    ipv4 { table ${name}_4; next hop address 10.0.0.99; import all; export where source = RTS_STATIC; };
    ipv6 { table ${name}_6; import all; export where source = RTS_STATIC; };
  }`,
);

const reason = whyNoNamespaces() ?? whyNoDaemon('bird');

describe.skipIf(reason)(`peering with BIRD${reason ? ` (${reason})` : ''}`, () => {
  let here, there, router, bird;
  const routes = (table, prefix) => bird.cli('show', 'route', 'all', 'table', table, prefix);
  const sees = (table, prefix, ...patterns) =>
    until(() => {
      const shown = routes(table, prefix);
      for (const pattern of patterns) expect(shown).toMatch(pattern);
      return shown;
    });

  beforeAll(async () => {
    [here, there] = [new Namespace('router'), new Namespace('bird')];
    link(
      {
        namespace: here,
        device: 'wire',
        addresses: [...ENTRIES.map(([, host]) => `10.0.0.${100 + host}/24`), 'fd00::1/64', 'fe80::1/64'],
      },
      {
        namespace: there,
        device: 'wire',
        addresses: [...ENTRIES.map(([, host]) => `10.0.0.${host}/24`), 'fd00::2/64'],
      },
    );
    const groups = ENTRIES.map(([name, host, asn, settings]) => [
      name,
      { accept: `10.0.0.${host}`, asn, ...settings },
    ]);
    router = await startRouter(
      {
        router: { confederation: { id: 100, members: [65_001] } },
        bgp: {
          listen: '0.0.0.0:179',
          defaults: { import: 'accept', export: 'accept' },
          groups: Object.fromEntries(groups),
        },
        policies: {
          longer: [{ set: { prepend: 2, largeCommunities: { add: '100:1:2' } }, action: 'accept' }],
        },
      },
      here,
    );
    const ipv6 = 'protocol static { ipv6 { table customer_6; }; route 2001:db8::/32 blackhole; }';
    bird = await startDaemon(
      'bird',
      there,
      ['router id 10.0.0.2;', 'protocol device {}', ...BIRD, ipv6].join('\n'),
    );
  }, 120_000);

  afterAll(async () => {
    await bird?.stop();
    await router?.stop();
    await Promise.all([here?.remove(), there?.remove()]);
  });

  test('roles must agree, and mark routes Only-to-Customer', async () => {
    await sees('customer_4', '20.2.0.0/16', /otc: 202/, /as_path: 100 202 100$/m);
    await until(() => expect(bird.cli('show', 'protocols', 'to_mismatched')).toMatch(/Role mismatch/i));
  });

  test('a provider is sent no private AS', () => sees('provider_4', '20.1.0.0/16', /as_path: 100 201$/m));

  test('a confederation shows its members only inside', async () => {
    expect(await sees('member_4', '20.1.0.0/16', /as_path: \(65000\) 201 64512$/m)).not.toMatch(/med/);
    await sees('member_4', '20.2.0.0/16', /local_pref: 0$/m);
    await sees('customer_4', '20.3.0.0/16', /as_path: 100$/m);
  });

  test('a route server is transparent', () =>
    sees('served_4', '20.1.0.0/16', /as_path: 201 64512$/m, /next_hop: 10.0.0.99$/m, /otc: 100/));

  test('a drained session marks routes, after policy', () =>
    sees('drained_4', '20.1.0.0/16', /\(65535,0\)/, /as_path: 100 100 100 201/, /\(100, 1, 2\)/));

  test('a next hop on the shared subnet is passed on only on request', async () => {
    await sees('nearby_4', '20.1.0.0/16', /next_hop: 10.0.0.99$/m);
    await sees('provider_4', '20.1.0.0/16', /next_hop: 10.0.0.112$/m);
  });

  test('a paced peer waits for a second announcement, but not for a withdrawal', async () => {
    await router.cli('announce', '30.1.0.0/16', '--med', '1');
    await sees('paced_4', '30.1.0.0/16', /med: 1$/m);
    await router.cli('announce', '30.1.0.0/16', '--med', '2');
    await sees('served_4', '30.1.0.0/16', /med: 2$/m, /as_path: 100$/m);
    await router.cli('announce', '30.1.1.0/24');
    await sees('paced_4', '30.1.1.0/24', /as_path: 100$/m);
    expect(routes('paced_4', '30.1.0.0/16')).toMatch(/med: 1$/m);
    await router.cli('withdraw', '30.1.0.0/16');
    await until(() => expect(bird.cli('show route table paced_4')).not.toContain('30.1.0.0/16'));
  });

  test('an adjacent peer is sent a link-local next hop too', () =>
    sees('provider_6', '2001:db8::/32', /next_hop: fd00::1 fe80:/));
});
