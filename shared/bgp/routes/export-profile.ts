import type { PeerSettings } from '../../config/model.ts';
import { parseAddress } from '../../net/address.ts';
import { toHex } from '../../net/bytes.ts';
import type { Stage } from '../../policy/draft.ts';
import { ALL_PATHS } from '../../rib/link/messages.ts';
import type { EstablishedPeer } from '../exchange.ts';
import type { NegotiatedFamily } from '../negotiated.ts';
import type { Framing } from '../update/update-writer.ts';
import {
  needsOwnAddress,
  nextHopRules,
  type LinkAddresses,
  type NextHopRules,
} from './advertised-next-hop.ts';
import { gracefulShutdownOut } from './graceful-shutdown.ts';
import type { Dialect } from './interworking.ts';
import { keepingStaleMark } from './long-lived.ts';
import { onlyToCustomerOut } from './only-to-customer.ts';
import type { Pace } from './pacer.ts';
import { relationOf, type Rules } from './peering.ts';
import { removePrivateAs } from './private-as.ts';
import type { Router } from './router.ts';

/** How far down the ranking a route server looks for a path that a client may have (RFC 7947 §2.3). */
const ROUTE_SERVER_DEPTH = 16;

/** Everything that decides what a peer is sent in one family. Peers with equal profiles form an update group. */
export interface ExportProfile extends Framing, NextHopRules {
  readonly router: Router;
  readonly open: boolean;
  /** Outside our AS and confederation. */
  readonly external: boolean;
  /** In another AS of our confederation. */
  readonly member: boolean;
  readonly client: boolean;
  readonly routeServerClient: boolean;
  readonly fourOctetAs: boolean;
  /** Paths of a lower rank than this are sent: all of them with ADD-PATH, and otherwise the first that may be. */
  readonly depth: number;
  readonly longLivedCapable: boolean;
  readonly stages: readonly Stage[];
  readonly stageKeys: readonly string[];
  readonly pace: Pace | null;
  /** Whether the first stage decides about IDRP routes. Otherwise none is sent. */
  readonly takesIdrp?: boolean;
  /** Absent for BGP. */
  readonly dialect?: Dialect;
}

function depthWithoutAddPath({ routeServerClient }: PeerSettings): number {
  return routeServerClient ? ROUTE_SERVER_DEPTH : 1;
}

function depthWithAddPath({ addPath: { send } }: PeerSettings): number {
  return send === 'none' ? 1 : send === 'all' ? ALL_PATHS : send;
}

/** The depths that a session with these settings may come to need. */
export function depthsFor(settings: PeerSettings): number[] {
  return [depthWithAddPath(settings), depthWithoutAddPath(settings)];
}

function paceOf(settings: PeerSettings): Pace | null {
  const [advertisement, origination] = [
    settings.minRouteAdvertisementInterval,
    settings.minAsOriginationInterval,
  ];
  return advertisement + origination > 0
    ? { advertisement: 1000 * advertisement, origination: 1000 * origination }
    : null;
}

/** The profile is closed if the peer needs our own address as the next hop, and we have none in that family. */
export function exportProfile(
  peer: EstablishedPeer,
  negotiated: NegotiatedFamily,
  rules: Rules,
  linkAddresses?: LinkAddresses,
): ExportProfile {
  const { settings } = peer;
  const { family } = negotiated;
  const { router, policies, interworking } = rules;
  const relation = relationOf(peer, router);
  const peering = { ...rules, peer, family };
  const hops = nextHopRules(peer, negotiated, relation, linkAddresses?.(peer.localAddress) ?? []);
  const application = {
    family,
    peer: parseAddress(peer.address)!,
    self: hops.ownAddress ?? undefined,
    prependAs: router.publicAsn,
  };
  const policy = policies.apply(settings.export, application);
  const crossing = peer.idrp ? undefined : interworking?.toBgp(policies, application);
  const stages = [
    crossing,
    onlyToCustomerOut(peering),
    policy && negotiated.longLivedCapable ? keepingStaleMark(policy) : policy,
    removePrivateAs(peering),
    gracefulShutdownOut(peering),
  ].filter((stage) => stage !== undefined);
  const profile = {
    ...hops,
    maxMessageBytes: peer.negotiated.maxSendBytes,
    addPath: negotiated.addPathSend,
    router,
    open: settings.export !== 'reject' && (hops.ownAddress !== null || !needsOwnAddress(settings, relation)),
    external: relation === 'external',
    member: relation === 'member',
    client: settings.reflectorClient,
    routeServerClient: settings.routeServerClient,
    fourOctetAs: peer.negotiated.fourOctetAs,
    depth: negotiated.addPathSend ? depthWithAddPath(settings) : depthWithoutAddPath(settings),
    longLivedCapable: negotiated.longLivedCapable,
    stages: stages.map(({ stage }) => stage),
    stageKeys: stages.map(({ key }) => key),
    pace: paceOf(settings),
    takesIdrp: crossing !== undefined,
  };
  return peer.idrp ? interworking!.exportProfile(peering, application, profile) : profile;
}

export function profileKey(profile: ExportProfile): string {
  return JSON.stringify(
    { ...profile, family: profile.family.name, stages: undefined, dialect: undefined },
    (_key, value: unknown) => (value instanceof Uint8Array ? toHex(value) : value),
  );
}
