/** Which next hop a route is sent with (RFC 4271 §5.1.3, RFC 2545 §3). */
import type { PeerSettings } from '../../config/model.ts';
import { contains, parseAddress, prefixOf, type Prefix } from '../../net/address.ts';
import { viewOf } from '../../net/bytes.ts';
import { IPV4_UNICAST, type Family } from '../../net/family.ts';
import { holdsAddress, isLinkLocal } from '../../net/subnet.ts';
import type { Draft } from '../../policy/draft.ts';
import { NEXT_HOP_AT, NEXT_HOP_LENGTH_AT } from '../../rib/path.ts';
import type { EstablishedPeer } from '../exchange.ts';
import type { NegotiatedFamily } from '../negotiated.ts';
import type { Relation } from './peering.ts';

const IPV6_BYTES = 16;

/** The addresses, with the lengths of their subnets, of the interface that has `localAddress`. */
export type LinkAddresses = (localAddress: string) => readonly Prefix[];

export interface NextHopRules {
  readonly family: Family;
  readonly extendedNextHop: boolean;
  /** Replaces each route's next hop; a link-local address may follow it. Null leaves it unchanged. */
  readonly nextHop: Uint8Array | null;
  /** The next hop of our own routes, where they name none. */
  readonly ownAddress: Uint8Array | null;
  /** Those that we share with the peer, where they make a difference. */
  readonly subnets: readonly Prefix[];
  /** The peer, if next hops in `subnets` other than itself are left unchanged. */
  readonly thirdPartyFor: Prefix | null;
}

function linkLocal(address: Uint8Array): boolean {
  return address.length === IPV6_BYTES && isLinkLocal(viewOf(address), 0);
}

function ownAddress(
  peer: EstablishedPeer,
  negotiated: NegotiatedFamily,
  link: readonly Prefix[],
): Uint8Array | undefined {
  const { addressBytes } = negotiated.family;
  const configured = peer.settings.nextHopAddress[addressBytes === 4 ? 'ipv4' : 'ipv6'];
  if (configured) return parseAddress(configured);
  const local = parseAddress(peer.localAddress)!;
  const sibling = (size: number): Uint8Array | undefined =>
    link.find(({ address }) => address.length === size && !linkLocal(address))?.address;
  if (local.length === addressBytes || negotiated.extendedNextHopSend)
    return (linkLocal(local) && sibling(IPV6_BYTES)) || local;
  return (
    sibling(addressBytes) ?? (local.length === 4 ? parseAddress(`::ffff:${peer.localAddress}`) : undefined)
  );
}

/** Whether every route is sent with our own next hop, third parties aside. */
export function needsOwnAddress({ nextHop, routeServerClient }: PeerSettings, relation: Relation): boolean {
  return nextHop === 'auto' ? relation === 'external' && !routeServerClient : nextHop !== 'unchanged';
}

export function nextHopRules(
  peer: EstablishedPeer,
  negotiated: NegotiatedFamily,
  relation: Relation,
  link: readonly Prefix[],
): NextHopRules {
  const { nextHop: wanted, multihop } = peer.settings;
  const { family, extendedNextHopSend } = negotiated;
  const address = parseAddress(peer.address)!;
  const subnets = link.map((own) => prefixOf(own.address, own.length));
  // RFC 2545 §3 lets internal peers do without link-local addresses, which keeps them in one group across links.
  const adjacent =
    relation !== 'internal' && (multihop ?? 1) === 1 && subnets.some((subnet) => contains(subnet, address));
  const own = ownAddress(peer, negotiated, link);
  const onLink =
    adjacent && own?.length === IPV6_BYTES && link.some((each) => Buffer.compare(each.address, own) === 0);
  const second = onLink ? link.find((each) => linkLocal(each.address))?.address : undefined;
  const self = own ? Uint8Array.of(...own, ...(second ?? [])) : null;
  const thirdParty = adjacent && wanted === 'third-party';
  const shared = subnets.filter(
    (subnet) => !linkLocal(subnet.address) && (thirdParty || subnet.address.length === IPV6_BYTES),
  );
  return {
    family,
    extendedNextHop: family === IPV4_UNICAST && extendedNextHopSend,
    nextHop: needsOwnAddress(peer.settings, relation) ? self : null,
    ownAddress: self,
    subnets: adjacent ? shared : [],
    thirdPartyFor: thirdParty ? prefixOf(address, 8 * address.length) : null,
  };
}

export class AdvertisedNextHop {
  /** Where `choose` found it. */
  bytes: DataView = new DataView(new ArrayBuffer(0));
  at = 0;
  length = 0;
  readonly #rules: NextHopRules;
  readonly #own: DataView | undefined;
  readonly #peer: readonly Prefix[] | undefined;

  constructor(rules: NextHopRules) {
    this.#rules = rules;
    this.#own = rules.ownAddress ? viewOf(rules.ownAddress) : undefined;
    this.#peer = rules.thirdPartyFor ? [rules.thirdPartyFor] : undefined;
  }

  /** Returns why the route cannot be sent, if it cannot. */
  choose({ set, start, nextHopChosen }: Draft): string | undefined {
    const { family, extendedNextHop, nextHop, subnets } = this.#rules;
    const at = start + NEXT_HOP_AT;
    const length = set.getUint8(start + NEXT_HOP_LENGTH_AT);
    const size = Math.min(IPV6_BYTES, length);
    const shared = holdsAddress(subnets, set, at, size);
    const carried = size === family.addressBytes || (size === IPV6_BYTES && extendedNextHop);
    const thirdParty = this.#peer && shared && carried && !holdsAddress(this.#peer, set, at, size);
    if (length === 0 || (nextHop && !nextHopChosen && !thirdParty))
      return this.#own
        ? this.#take(this.#own, 0, this.#own.byteLength)
        : 'we have no address in its family: set nextHopAddress';
    if (!carried) return 'its next hop is IPv6, which this peer does not support';
    const unspecified = size === IPV6_BYTES && set.getUint16(at) === 0 && set.getInt32(at + 12) === 0;
    if (unspecified || (size === IPV6_BYTES && isLinkLocal(set, at)))
      return 'its only next hop is link-local';
    return this.#take(set, at, shared ? length : size);
  }

  #take(bytes: DataView, at: number, length: number): undefined {
    this.bytes = bytes;
    this.at = at;
    this.length = length;
  }
}
