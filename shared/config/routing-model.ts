/** The part of `model.ts` about the router's own routes, next hops and damping. */

export const ORIGIN_NAMES = ['igp', 'egp', 'incomplete'] as const;

/** These keep every own route within one UPDATE of 4,096 bytes. */
export const MAX_OWN_AS_PATH = 255;
export const MAX_OWN_COMMUNITIES = 128;

/** The attributes of a route that the router originates. What is absent has its default. */
export interface OwnAttributes {
  readonly nextHop?: string;
  readonly origin?: (typeof ORIGIN_NAMES)[number];
  readonly asPath?: readonly number[];
  readonly med?: number;
  readonly localPref?: number;
  /** Of all three kinds. */
  readonly communities?: readonly string[];
}

export interface OwnRoute extends OwnAttributes {
  readonly prefix: string;
}

export interface AggregateConfig {
  readonly prefix: string;
  readonly protocol?: 'bgp' | 'idrp';
  readonly summaryOnly: boolean;
  readonly asSet: boolean;
  readonly ignoreMed: boolean;
  readonly nextHop?: string;
  readonly localPref?: number;
  readonly communities?: readonly string[];
}

export interface OriginateConfig {
  readonly networks: readonly OwnRoute[];
  readonly aggregates: readonly AggregateConfig[];
}

export interface StaticRoute {
  readonly prefix: string;
  /** Null discards packets. */
  readonly via: string | null;
  readonly cost: number;
  /** Null keeps the route out of BGP. */
  readonly announce: OwnAttributes | null;
}

export const ROUTE_KINDS = ['connected', 'static', 'kernel', 'bgp'] as const;

export interface NextHopConfig {
  readonly resolve: boolean;
  readonly through: readonly (typeof ROUTE_KINDS)[number][];
  readonly viaDefault: boolean;
  readonly kernelTable: number;
}

/** What one flap adds to a path's figure of merit. The thresholds are in the same unit. */
export const FLAP_PENALTY = 1000;

export interface DampingSettings {
  readonly halfLife: number;
  readonly unreachableHalfLife: number;
  readonly suppress: number;
  readonly reuse: number;
  readonly maxSuppressTime: number;
  /** Whether a new AS path counts as a flap. */
  readonly pathChanges: boolean;
}

/** The figure that takes `maxSuppressTime` to decay to `reuse` (RFC 2439 §4.5). */
export function ceilingOf({ reuse, maxSuppressTime, halfLife }: DampingSettings): number {
  return reuse * 2 ** (maxSuppressTime / halfLife);
}
