import type { Config } from '../../config/model.ts';
import type { Family } from '../../net/family.ts';
import { Policies } from '../../policy/policies.ts';
import type { NextHops } from '../../rib/next-hops/next-hops.ts';
import type { EstablishedPeer } from '../exchange.ts';
import { BGP_ACCESS } from '../update/policy-access.ts';
import type { Interworking } from './interworking.ts';
import { routerOf, type Router } from './router.ts';

/** The part of a configuration that applies to the routes of all peers, ready for use. */
export interface Rules {
  readonly router: Router;
  readonly policies: Policies;
  /** Absent where every next hop counts as reachable. */
  readonly nextHops?: NextHops | undefined;
  /** Absent without IDRP. */
  readonly interworking?: Interworking | undefined;
}

export function rulesOf(config: Config, earlier?: Rules, interworking?: Interworking): Rules {
  const router = routerOf(config.router);
  const access = interworking?.access ?? BGP_ACCESS;
  return {
    router,
    interworking,
    policies: new Policies(config.policy, access, router.publicAsn, earlier?.policies),
  };
}

/** One peer in one family, under one configuration: all that import and export stages are made from. */
export interface Peering extends Rules {
  readonly peer: EstablishedPeer;
  readonly family: Family;
}

/** A member is in another AS of our confederation. */
export type Relation = 'internal' | 'member' | 'external';

export function relationOf({ negotiated, settings }: EstablishedPeer, router: Router): Relation {
  if (negotiated.peerAsn === router.asn) return 'internal';
  return settings.confederation?.members.includes(negotiated.peerAsn) ? 'member' : 'external';
}
