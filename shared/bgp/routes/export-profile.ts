import { formatAddress, parseAddress } from '../../net/address.ts';
import { IPV4_UNICAST } from '../../net/family.ts';
import { ALL_PATHS } from '../../rib/link/messages.ts';
import type { PeerSettings } from '../../config/model.ts';
import type { EstablishedPeer } from '../exchange.ts';
import type { NegotiatedFamily } from '../negotiated.ts';
import type { Framing } from '../update/update-writer.ts';
import type { Router } from './router.ts';

/** Everything that decides what a peer is sent in one family. Peers with equal profiles form an update group. */
export interface ExportProfile extends Framing {
  readonly router: Router;
  readonly open: boolean;
  readonly external: boolean;
  readonly client: boolean;
  readonly fourOctetAs: boolean;
  /** Paths of a lower rank than this are sent. */
  readonly depth: number;
  /** Replaces each route's next hop. Null leaves it unchanged. */
  readonly nextHop: Uint8Array | null;
  /** The next hop of our own routes, where they name none. */
  readonly ownAddress: Uint8Array | null;
  readonly extendedNextHop: boolean;
  readonly longLivedCapable: boolean;
}

/** Finds an address of the given size on the interface that has `localAddress`. */
export type SiblingAddress = (localAddress: string, addressBytes: number) => string | undefined;

export function depthOf({ addPath: { send } }: PeerSettings): number {
  return send === 'none' ? 1 : send === 'all' ? ALL_PATHS : send;
}

function ownNextHop(
  peer: EstablishedPeer,
  negotiated: NegotiatedFamily,
  sibling: SiblingAddress,
): Uint8Array | undefined {
  const { addressBytes } = negotiated.family;
  const configured = peer.settings.nextHopAddress[addressBytes === 4 ? 'ipv4' : 'ipv6'];
  if (configured) return parseAddress(configured);
  const local = parseAddress(peer.localAddress)!;
  if (local.length === addressBytes || negotiated.extendedNextHopSend) return local;
  const mapped = local.length === 4 ? `::ffff:${peer.localAddress}` : '';
  return parseAddress(sibling(peer.localAddress, addressBytes) ?? mapped);
}

/** The profile is closed if the peer needs our own address as the next hop, and we have none in that family. */
export function exportProfile(
  peer: EstablishedPeer,
  negotiated: NegotiatedFamily,
  router: Router,
  sibling: SiblingAddress,
): ExportProfile {
  const { settings } = peer;
  const external = peer.negotiated.peerAsn !== router.asn;
  const self = settings.nextHop === 'self' || (settings.nextHop === 'auto' && external);
  const ownAddress = ownNextHop(peer, negotiated, sibling);
  const nextHop = self ? ownAddress : null;
  return {
    family: negotiated.family,
    maxMessageBytes: peer.negotiated.maxSendBytes,
    addPath: negotiated.addPathSend,
    router,
    open: settings.export === 'accept' && nextHop !== undefined,
    external,
    client: settings.reflectorClient,
    fourOctetAs: peer.negotiated.fourOctetAs,
    depth: negotiated.addPathSend ? depthOf(settings) : 1,
    nextHop: nextHop ?? null,
    ownAddress: ownAddress ?? null,
    extendedNextHop: negotiated.family === IPV4_UNICAST && negotiated.extendedNextHopSend,
    longLivedCapable: negotiated.longLivedCapable,
  };
}

export function profileKey(profile: ExportProfile): string {
  return JSON.stringify({
    ...profile,
    family: profile.family.name,
    nextHop: profile.nextHop && formatAddress(profile.nextHop),
  });
}
