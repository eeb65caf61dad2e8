/** Each daemon as a peer of the router: its configuration, and how to read its table. */
import type { Daemon, DaemonName } from '../../loadtest/routers/daemon.ts';
import { versionOf } from '../support/messages.ts';

export const ROUTER_ASN = 65_000;

/** An internal speaker peers over IPv4. An external one waits for the router to dial over IPv6. */
export interface Seat {
  external: boolean;
  asn: number;
  ipv4: string;
  ipv6: string;
  /** The router's address for the session. */
  neighbor: string;
  originates: readonly [ipv4: string, ipv6: string];
}

interface Speaker {
  extendedNextHop: boolean;
  /** FRR without zebra ends its session over a link-local next hop, which a multihop peer is never sent. */
  multihop?: number;
  /** FRR does not dial a peer whose routes it is keeping, so the router must dial it, even as a client. */
  passive?: true;
  /** Whether it asks its peers to keep its routes while it restarts. */
  restartsGracefully: boolean;
  config(seat: Seat): string;
  originate?(daemon: Daemon, seat: Seat): void;
  /** Every path to the prefix, in detail, with communities written `A:B`. */
  show(daemon: Daemon, prefix: string): string;
}

const bird: Speaker = {
  extendedNextHop: true,
  restartsGracefully: true,
  config: ({ external, asn, ipv4, ipv6, neighbor, originates }) => `
    router id ${ipv4};
    log stderr { warning, error, fatal, remote };
    protocol device {}
    protocol static { ipv4; route ${originates[0]} blackhole; }
    protocol static { ipv6; route ${originates[1]} blackhole; }
    protocol bgp {
      local as ${asn}; neighbor ${neighbor} as ${ROUTER_ASN}; passive ${external ? 'on' : 'off'};
      connect delay time 1; connect retry time 1; error wait time 1, 1;
      graceful restart on; enable extended messages on;
      ipv4 { import all; export where source = RTS_STATIC; add paths on; extended next hop on; };
      ipv6 { import all; export where source = RTS_STATIC; add paths on; next hop address ${ipv6}; };
    }`,
  show: (daemon, prefix) =>
    daemon
      .cli(`show route where net = ${prefix} all`)
      .replace(/\(([\d, ]+)\)/g, (_, fields) => fields.replace(/, ?/g, ':')),
};

const frr: Speaker = {
  multihop: 2,
  passive: true,
  extendedNextHop: true,
  restartsGracefully: true,
  config: ({ external, asn, ipv4, ipv6, neighbor, originates }) =>
    [
      'route-map ipv6 permit 1',
      ` set ipv6 next-hop global ${ipv6}`,
      `router bgp ${asn}`,
      ` bgp router-id ${ipv4}`,
      ' bgp graceful-restart',
      ' no bgp ebgp-requires-policy',
      ' no bgp network import-check',
      ` neighbor ${neighbor} remote-as ${ROUTER_ASN}`,
      ` neighbor ${neighbor} passive`,
      // Without zebra it knows of no connected network.
      ...(external ? ['capability extended-nexthop', 'disable-connected-check'] : []).map(
        (setting) => ` neighbor ${neighbor} ${setting}`,
      ),
      ' address-family ipv4 unicast',
      `  network ${originates[0]}`,
      ' exit-address-family',
      ' address-family ipv6 unicast',
      `  network ${originates[1]}`,
      `  neighbor ${neighbor} activate`,
      `  neighbor ${neighbor} route-map ipv6 out`,
      ' exit-address-family',
    ].join('\n'),
  show: (daemon, prefix) => daemon.cli(`show bgp ipv${versionOf(prefix)} unicast ${prefix}`),
};

const gobgp: Speaker = {
  extendedNextHop: true,
  restartsGracefully: true,
  config: ({ external, asn, ipv4, neighbor }) =>
    JSON.stringify({
      global: { config: { as: asn, 'router-id': ipv4 } },
      neighbors: [
        {
          config: { 'neighbor-address': neighbor, 'peer-as': ROUTER_ASN },
          timers: { config: { 'connect-retry': 1 } },
          transport: { config: { 'passive-mode': external } },
          'graceful-restart': { config: { enabled: true, 'restart-time': 120 } },
          'afi-safis': ['ipv4-unicast', 'ipv6-unicast'].map((family) => ({
            config: { 'afi-safi-name': family },
            'add-paths': { config: { receive: true } },
            'mp-graceful-restart': { config: { enabled: true } },
          })),
        },
      ],
    }),
  originate(daemon, { ipv4, ipv6, originates }) {
    daemon.cli('global', 'rib', 'add', '-a', 'ipv4', originates[0], 'nexthop', ipv4);
    daemon.cli('global', 'rib', 'add', '-a', 'ipv6', originates[1], 'nexthop', ipv6);
  },
  show: (daemon, prefix) => daemon.cli('global', 'rib', '-a', `ipv${versionOf(prefix)}`, prefix),
};

const openbgpd: Speaker = {
  extendedNextHop: false,
  restartsGracefully: false,
  config: ({ external, asn, ipv4, ipv6, neighbor, originates }) => `
    AS ${asn}
    router-id ${ipv4}
    listen on ${external ? ipv6 : ipv4}
    fib-update no
    connect-retry 1
    nexthop qualify via default
    network ${originates[0]}
    network ${originates[1]}
    neighbor ${neighbor} {
      remote-as ${ROUTER_ASN}
      ${external ? 'passive' : ''}
      announce IPv4 unicast
      announce IPv6 unicast
      announce add-path recv yes
    }
    # Left to itself, it gives routes of the other family than the session's a loopback next hop.
    ${external ? '' : `match to any inet6 set nexthop ${ipv6}`}
    allow from any
    allow to any prefix { ${originates.slice(external ? 1 : 0).join(', ')} }`,
  show: (daemon, prefix) => daemon.cli('show', 'rib', 'detail', prefix),
};

export const SPEAKERS: Readonly<Record<DaemonName, Speaker>> = { bird, frr, gobgp, openbgpd };
