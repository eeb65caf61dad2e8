/** The same route reflector, in the configuration language of each daemon. */
import type { DaemonName } from './daemon.ts';

export interface Reflector {
  /** The IPv4 address to listen on, at port 179. It is also the router id. */
  readonly address: string;
  readonly asn: number;
  readonly clients: readonly string[];
  /** Send every path, not only the best. */
  readonly addPath: boolean;
  /** Neighbours through which every next hop is reachable. The namespace's default routes must agree. */
  readonly gateway: { readonly ipv4: string; readonly ipv6: string };
}

const VERSIONS = ['ipv4', 'ipv6'] as const;
/** The most that GoBGP can be asked for. */
const GOBGP_MAX_PATHS = 255;

function bird({ address, asn, clients, addPath, gateway }: Reflector): string {
  const channels = VERSIONS.map(
    (version) =>
      `  ${version} { import all; export all; igp table underlay_${version}; add paths ${addPath ? 'tx' : 'off'}; };`,
  );
  return [
    `router id ${address};`,
    'log stderr { warning, error, fatal };',
    'protocol device {}',
    ...VERSIONS.flatMap((version) => [
      `${version} table underlay_${version};`,
      `protocol static { ${version} { table underlay_${version}; };`,
      `  route ${version === 'ipv4' ? '0.0.0.0/0' : '::/0'} via ${gateway[version]}; }`,
    ]),
    'template bgp reflected {',
    `  local ${address} as ${asn}; rr client; passive; error wait time 1, 1;`,
    ...channels,
    '}',
    ...clients.map((client) => `protocol bgp from reflected { neighbor ${client} as ${asn}; }`),
  ].join('\n');
}

function frr({ address, asn, clients, addPath }: Reflector): string {
  return [
    `router bgp ${asn}`,
    ` bgp router-id ${address}`,
    // By default the wait before a new peer gets its table grows by 50 ms with each configured peer.
    ' coalesce-time 100',
    ' neighbor reflected peer-group',
    ' neighbor reflected remote-as internal',
    ' neighbor reflected passive',
    ...clients.map((client) => ` neighbor ${client} peer-group reflected`),
    ...VERSIONS.flatMap((version) => [
      ` address-family ${version} unicast`,
      '  neighbor reflected activate',
      '  neighbor reflected route-reflector-client',
      ...(addPath ? ['  neighbor reflected addpath-tx-all-paths'] : []),
      ' exit-address-family',
    ]),
  ].join('\n');
}

function gobgp({ address, asn, clients, addPath }: Reflector): string {
  const families = VERSIONS.map((version) => ({
    config: { 'afi-safi-name': `${version}-unicast` },
    'add-paths': { config: { 'send-max': addPath ? GOBGP_MAX_PATHS : 0 } },
  }));
  const neighbors = clients.map((client) => ({
    config: { 'neighbor-address': client, 'peer-as': asn },
    'afi-safis': families,
    'route-reflector': { config: { 'route-reflector-client': true, 'route-reflector-cluster-id': address } },
    transport: { config: { 'passive-mode': true } },
  }));
  return JSON.stringify({ global: { config: { as: asn, 'router-id': address } }, neighbors });
}

function openbgpd({ address, asn, clients, addPath }: Reflector): string {
  return [
    `AS ${asn}`,
    `router-id ${address}`,
    `listen on ${address}`,
    'fib-update no',
    'nexthop qualify via default',
    'group reflected {',
    `  remote-as ${asn}`,
    '  route-reflector',
    '  passive',
    '  announce IPv4 unicast',
    '  announce IPv6 unicast',
    ...(addPath ? ['  announce add-path send all'] : []),
    ...clients.map((client) => `  neighbor ${client}`),
    '}',
    'allow from ibgp',
    'allow to ibgp',
  ].join('\n');
}

export function reflectorConfig(name: DaemonName, reflector: Reflector): string {
  return { bird, frr, gobgp, openbgpd }[name](reflector);
}
