import type { Config } from '../../config/model.ts';
import type { Family } from '../../net/family.ts';
import type { EstablishedPeer } from '../exchange.ts';
import { routerOf, type Router } from './router.ts';

/** The part of a configuration that applies to the routes of all peers, ready for use. */
export interface Rules {
  readonly router: Router;
}

export function rulesOf(config: Config): Rules {
  return { router: routerOf(config.router) };
}

/** One peer in one family, under one configuration: all that import and export stages are made from. */
export interface Peering extends Rules {
  readonly peer: EstablishedPeer;
  readonly family: Family;
}
