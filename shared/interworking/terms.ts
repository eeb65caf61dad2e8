/** An IDRP neighbour's settings, as its state machine and the route side need them. */
import type { Negotiated } from '../bgp/negotiated.ts';
import { needsReset } from '../bgp/needs-reset.ts';
import { type IdrpNeighbor, MAX_PDU_SIZE, type Membership } from '../config/idrp-model.ts';
import type { Config } from '../config/model.ts';
import type { Terms } from '../idrp/connection-terms.ts';
import type { Open } from '../idrp/open.ts';
import { Validation } from '../idrp/validation.ts';
import { familyNamed } from '../net/family.ts';
import { AS_TRANS } from '../net/numbers.ts';
import { DomainNumbers } from './domain-numbers.ts';

export interface Arrangement {
  readonly local: Membership;
  readonly neighbor: IdrpNeighbor;
  readonly password: string | undefined;
  /** The neighbour's, by which the route side tells internal from external. */
  readonly asn: number;
}

/** What a connection settles when it opens, beyond what BGP does, by the key that sets it. */
const SETTLED_AT_OPEN: Readonly<Record<string, (arrangement: Arrangement) => unknown>> = {
  'idrp.domain': ({ local }) => local.domain,
  'idrp.confederations': ({ local }) => local.confederations,
  domain: ({ neighbor }) => neighbor.settings.domain,
  localAddress: ({ neighbor }) => neighbor.localAddress,
  password: ({ password }) => password,
  authentication: ({ neighbor }) => neighbor.settings.authentication,
  maxPduSize: ({ neighbor }) => neighbor.settings.maxPduSize,
  credit: ({ neighbor }) => neighbor.settings.credit,
};

/** Why a connection must be opened again, if it must. */
export function resetReason(before: Arrangement, after: Arrangement): string | undefined {
  const [changed] =
    Object.entries(SETTLED_AT_OPEN).find(
      ([, read]) => JSON.stringify(read(before)) !== JSON.stringify(read(after)),
    ) ?? [];
  return changed ? `${changed} changed` : needsReset(before.neighbor.settings, after.neighbor.settings);
}

export function termsOf({ local, neighbor: { settings, passive }, password }: Arrangement): Terms {
  const validation = new Validation(settings.authentication, password);
  return {
    open: {
      holdTime: settings.timers.hold,
      maxPduSize: settings.maxPduSize,
      domain: local.domain,
      confederations: local.confederations.map(({ id }) => id),
      authenticationCode: validation.code,
    },
    peerDomain: settings.domain,
    validation,
    credit: settings.credit,
    passive,
    retryMs: 1000 * settings.timers.connectRetry,
    closeWaitMs: 1000 * settings.closeWait,
  };
}

/** IDRP negotiates no families and no capabilities. It always has refresh, with its start and end marked. */
export function negotiatedWith(
  { neighbor: { settings }, asn }: Arrangement,
  theirs: Open,
  holdTime: number,
): Negotiated {
  return {
    peerAsn: asn,
    peerId: 0,
    holdTime,
    fourOctetAs: true,
    maxSendBytes: Math.min(theirs.maxPduSize, MAX_PDU_SIZE),
    maxReceiveBytes: settings.maxPduSize,
    routeRefresh: true,
    enhancedRouteRefresh: true,
    gracefulRestart: null,
    families: settings.families.map((name) => ({
      family: familyNamed(name),
      addPathSend: false,
      addPathReceive: false,
      extendedNextHopSend: false,
      extendedNextHopReceive: false,
      restartTime: 0,
      longLivedStaleTime: 0,
      longLivedCapable: false,
      forwardingPreserved: false,
      longLivedForwardingPreserved: false,
    })),
  };
}

export function arrangementOf(
  { idrp, router }: Config,
  neighbor: IdrpNeighbor,
  password?: string,
): Arrangement {
  const asn = new DomainNumbers(idrp!, router).numberOf(neighbor.settings.domain);
  const internal = neighbor.settings.domain === idrp!.domain;
  return {
    local: idrp!,
    neighbor,
    password,
    asn: internal ? router.asn : asn === router.asn ? AS_TRANS : asn,
  };
}
