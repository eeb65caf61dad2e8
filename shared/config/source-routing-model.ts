/** The settings that SDRP and ERP have in common. Times are in seconds. */

export type PortRange = readonly [first: number, last: number];

/** Every list must have a member that fits. An empty list fits anything. */
export interface TrafficMatch {
  readonly from: readonly string[];
  readonly to: readonly string[];
  readonly protocol: readonly number[];
  readonly dscp: readonly number[];
  readonly sourcePort: readonly PortRange[];
  readonly port: readonly PortRange[];
}

export interface TrafficRule extends TrafficMatch {
  /** Names, the preferred one first. */
  readonly routes: readonly string[];
  /** When none of them is feasible: forward as plain IP, or answer with an ICMP error. */
  readonly otherwise: 'forward' | 'reject';
}

export interface TransitRule extends TrafficMatch {
  /** Prefixes that hold the router that chose the route. */
  readonly origin: readonly string[];
  /** Domains, one of which the route names. */
  readonly through: readonly number[];
  readonly action: 'accept' | 'reject';
}

export interface AdmissionSettings {
  readonly neighbors: readonly string[];
  readonly sources: readonly string[];
}

export interface SourceRoutingSettings {
  readonly accept: AdmissionSettings;
  readonly traffic: readonly TrafficRule[];
  readonly transit: readonly TransitRule[];
  readonly retryAfter: number;
  readonly errorsPerSecond: number;
}
