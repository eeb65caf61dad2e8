import type { Claim } from '../../bus/roster.ts';
import type { RouteTable } from '../route-table.ts';

/** Puts the router's own routes into a partition's tables. It lives as long as the partition's claim. */
export interface Originator {
  /** The partition publishes nothing before this, or it would withdraw what its predecessor originated. */
  readonly ready: boolean;
  /** Runs before selection. `replayed` tells that every edge's paths are here. Returns whether there is more. */
  work(replayed: boolean): boolean;
}

export type Originate = (tables: readonly RouteTable[], claim: Claim) => Originator;
