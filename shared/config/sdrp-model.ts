import type { SourceRoutingSettings } from './source-routing-model.ts';

/** An AS number, an IPv4 address, or the word that changes how the hops after it are reached. */
export type SdrpHop = number | string;

export interface SdrpRoute {
  readonly name: string;
  readonly strict: boolean;
  readonly hops: readonly SdrpHop[];
  /** The longest payload. */
  readonly mtu: number | null;
}

export interface SdrpConfig extends SourceRoutingSettings {
  readonly address: string | null;
  readonly routes: readonly SdrpRoute[];
  /** In seconds; 0 for no probes. */
  readonly probeInterval: number;
  readonly lastHopOptimization: boolean;
}
