/** Opens one session to the target, and works out its terms. */
import { MAX_EXTENDED_MESSAGE_BYTES, MAX_MESSAGE_BYTES } from '../../shared/bgp/header.ts';
import { asnOf, negotiateFamily } from '../../shared/bgp/negotiation.ts';
import { type Endpoint, formatAddress, parseAddress } from '../../shared/net/address.ts';
import { viewOf } from '../../shared/net/bytes.ts';
import { FAMILIES, IPV4_UNICAST, IPV6_UNICAST } from '../../shared/net/family.ts';
import { type SessionError, SyntheticPeer } from '../peer/session.ts';
import { isLoopback } from './sources.ts';
import type { Terms } from './speaker.ts';

/** Sessions without an IPv4 source take identifiers from the benchmarking range, 198.18.0.0/15. */
const FIRST_IDENTIFIER = 0xc612_0001;
/** Routers refuse a loopback next hop, so documentation addresses stand in. */
const STAND_INS = ['192.0.2.1', '2001:db8::1'].map((text) => parseAddress(text)!);

const CAPABILITIES = {
  addPath: FAMILIES.map(({ afi, safi }) => ({ afi, safi, send: true, receive: false })),
  extendedNextHop: [{ afi: IPV4_UNICAST.afi, safi: IPV4_UNICAST.safi, nextHopAfi: IPV6_UNICAST.afi }],
  extendedMessage: true,
} as const;

export interface SessionPlan {
  readonly target: Endpoint;
  readonly index: number;
  readonly source: Uint8Array | undefined;
  readonly asn: number | 'target';
  readonly nextHops: readonly Uint8Array[];
}

export async function openSession(
  { target, index, source, asn, nextHops }: SessionPlan,
  closed: (error: SessionError) => void,
): Promise<{ peer: SyntheticPeer; terms: Terms }> {
  const identifier = source?.length === 4 ? viewOf(source).getUint32(0) : FIRST_IDENTIFIER + index;
  const localAddress = source && formatAddress(source);
  const options = { target, localAddress, asn, identifier, families: FAMILIES, capabilities: CAPABILITIES };
  const peer = await SyntheticPeer.connect(options, { closed });
  const theirs = peer.remote.capabilities;
  const { multiprotocol = [IPV4_UNICAST] } = theirs;
  const families = FAMILIES.filter((ours) =>
    multiprotocol.some(({ afi, safi }) => afi === ours.afi && safi === ours.safi),
  );
  const terms = {
    externalAsn: asn === 'target' || asn === asnOf(peer.remote) ? undefined : asn,
    fourOctetAs: theirs.fourOctetAs !== undefined,
    nextHops,
    spareNextHops: source && !isLoopback(source) ? [source, ...STAND_INS] : STAND_INS,
    maxSendBytes: theirs.extendedMessage ? MAX_EXTENDED_MESSAGE_BYTES : MAX_MESSAGE_BYTES,
    families: families.map((family) => negotiateFamily(family, CAPABILITIES, theirs)),
  };
  return { peer, terms };
}
