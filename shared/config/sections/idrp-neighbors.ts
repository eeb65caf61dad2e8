import * as Schema from 'effect/Schema';
import { contains, formatAddress, parseAddress, parsePrefix } from '../../net/address.ts';
import type { Rdi } from '../../net/domain-identifier.ts';
import { isRoutableIpv6 } from '../../net/subnet.ts';
import { type IdrpNeighbor, MAX_IDRP_NEIGHBORS, MAX_PDU_SIZE, MIN_PDU_SIZE } from '../idrp-model.ts';
import type { BgpConfig } from '../model.ts';
import { Address } from '../read/addresses.ts';
import { DomainIdentifier } from '../read/domains.ts';
import { quoted } from '../read/problem.ts';
import { duration, Flag, integer, keyword } from '../read/scalars.ts';
import { optional } from '../read/shapes.ts';
import type { Reading } from '../read/yaml.ts';
import { NEIGHBOR_NAME } from './bgp.ts';
import { isHost } from './originate.ts';
import { inherit, PeerSection, resolvePeer, type Surroundings } from './peer.ts';
import { SecretReference } from './secret.ts';
import { Timers } from './timers.ts';

const MIN_ADVERTISEMENT_INTERVAL = 5;
const { description, families, nextHopAddress, prefixLimit, minRouteAdvertisementInterval } =
  PeerSection.fields;

export const IdrpPeerSection = Schema.Struct({
  description,
  families,
  import: PeerSection.fields.import,
  export: PeerSection.fields.export,
  preference: optional(
    integer(0, 2 ** 31 - 1),
    "Of the peer's routes. Default: 100, or what an internal peer says, whatever defaults has.",
  ),
  nextHop: optional(keyword(['auto', 'self', 'third-party']), 'The next hop to advertise. Default: auto.'),
  nextHopAddress,
  serverAllowed: optional(Flag, 'Lets the peer name this router as a next hop to others. Default: false.'),
  password: optional(SecretReference, 'Authenticates every PDU. Up to 80 bytes.'),
  authentication: optional(
    keyword(['password', 'hmac']),
    'Type 3 (MD4) or type 2 (HMAC-SHA-256). Default: password.',
  ),
  maxPduSize: optional(integer(MIN_PDU_SIZE, MAX_PDU_SIZE), 'The longest PDU to accept. Default: 4096.'),
  credit: optional(integer(1, 255), 'How many PDUs the peer may send ahead. Default: 128.'),
  prefixLimit,
  timers: optional(
    Schema.Struct({
      hold: Timers.fields.hold,
      connectRetry: optional(duration(1, 3600), 'Time between OPEN PDUs. Default: 2s.'),
      closeWait: optional(duration(1, 3600), 'The longest wait for the answer to a close. Default: 10s.'),
      startDelay: optional(duration(0, 3600), 'Silence before the first connection. Default: 0.'),
    }),
    'Session timers.',
  ),
  minRouteAdvertisementInterval,
  minRdOriginationInterval: optional(
    duration(0, 3600),
    "The same, for routes of the router's own domain. Default: 0.",
  ),
});

export const IdrpNeighborSection = Schema.Struct({
  address: optional(Address, "The neighbour's address. Default: its name, if that is an address."),
  domain: optional(DomainIdentifier, "The neighbour's domain. Default: the router's own."),
  localAddress: optional(Address, 'The address to send from. Default: chosen by the kernel.'),
  passive: optional(Flag, 'Waits for the OPEN of the neighbour. Default: false.'),
  ...IdrpPeerSection.fields,
});

type Written = typeof IdrpNeighborSection.Type;

interface Scope extends Surroundings {
  readonly bgp: BgpConfig;
  readonly domain: Rdi;
  readonly defaults: typeof IdrpPeerSection.Type;
}

function settingsOf(own: Written, name: string, scope: Scope, reading: Reading): IdrpNeighbor['settings'] {
  const path = ['idrp', 'neighbors', name];
  const written = { ...scope.defaults, ...own };
  const { domain = scope.domain, serverAllowed = false, maxPduSize = 4096, credit = 128 } = written;
  const {
    closeWait = 10,
    startDelay = 0,
    ...timers
  } = { connectRetry: 2, ...scope.defaults.timers, ...own.timers };
  const interval = written.minRouteAdvertisementInterval ?? 0;
  if (interval > 0 && interval < MIN_ADVERTISEMENT_INTERVAL)
    reading.report(
      [...path, 'minRouteAdvertisementInterval'],
      `use ${MIN_ADVERTISEMENT_INTERVAL}s or more, or 0 for none.`,
    );
  if (written.authentication && !written.password)
    reading.report([...path, 'authentication'], 'there is nothing to authenticate with. Add "password".');
  const shared = {
    ...inherit(scope.defaults, own),
    asn: domain === scope.domain ? ('internal' as const) : ('external' as const),
    minAsOriginationInterval: written.minRdOriginationInterval ?? 0,
    timers,
  };
  return {
    ...resolvePeer(shared, scope, path, reading),
    confederation: null,
    domain,
    // Borders that each rate the other's routes above their own would forward to each other.
    preference: (domain === scope.domain ? own : written).preference ?? null,
    authentication: written.password ? (written.authentication ?? 'password') : 'checksum',
    serverAllowed,
    maxPduSize,
    credit,
    closeWait,
    startDelay,
  };
}

/** Routes and commands name a peer by its address, whatever it speaks. */
function addressFault({ address, localAddress }: IdrpNeighbor, bgp: BgpConfig): string | undefined {
  const bytes = parseAddress(address);
  if (!bytes) return 'the neighbour has no address. Add "address".';
  if (!(bytes.length === 4 ? isHost(bytes) : isRoutableIpv6(bytes)))
    return `${address} cannot be a neighbour. Give a unicast address that is not link-local.`;
  if (localAddress !== null && parseAddress(localAddress)!.length !== bytes.length)
    return `${localAddress} cannot reach ${address}. Use an address of the same family.`;
  const speaksBgp =
    bgp.neighbors.some((neighbor) => neighbor.address === address) ||
    bgp.groups.some(({ accept }) => accept.some((range) => contains(parsePrefix(range)!, bytes)));
  return speaksBgp ? `${address} is a BGP peer too. Use another of its addresses for IDRP.` : undefined;
}

export function resolveIdrpNeighbors(
  written: Readonly<Record<string, Written>>,
  scope: Scope,
  reading: Reading,
): IdrpNeighbor[] {
  const owners = new Map<string, string>();
  if (Object.keys(written).length > MAX_IDRP_NEIGHBORS)
    reading.report(['idrp', 'neighbors'], `the limit is ${MAX_IDRP_NEIGHBORS} neighbours.`);
  return Object.entries(written).map(([name, own]) => {
    const bytes = parseAddress(own.address ?? name);
    const address = bytes ? formatAddress(bytes) : name;
    const { localAddress = null, passive = false } = own;
    const neighbor = {
      name,
      address,
      localAddress,
      passive,
      group: null,
      settings: settingsOf(own, name, scope, reading),
    };
    const fault = [
      !NEIGHBOR_NAME.test(name) && 'a name is up to 64 letters, digits, ".", ":", "-" and "_".',
      owners.has(address) &&
        `${address} is already neighbour ${quoted(owners.get(address)!)}. Keep one of them.`,
      addressFault(neighbor, scope.bgp),
      scope.bgp.neighbors.some((other) => other.name === name) &&
        'a BGP neighbour has this name. Choose another.',
    ].find(Boolean);
    if (fault) reading.report(['idrp', 'neighbors', name], fault);
    owners.set(address, name);
    return neighbor;
  });
}
