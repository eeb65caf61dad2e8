import type { Rdi } from '../net/domain-identifier.ts';
import type { NeighborConfig, PeerSettings } from './model.ts';
import type { PolicyChoice } from './policy-model.ts';

export const MIN_PDU_SIZE = 1024;
export const MAX_PDU_SIZE = 16_384;
/** A list on the wire counts to 255, and may gain the router's own domain. */
export const MAX_LISTED_DOMAINS = 254;

export interface RoutingConfederation {
  readonly id: Rdi;
  /** Every confederation that it is nested in, directly or not. */
  readonly within: readonly Rdi[];
}

/** Who the router is to IDRP. */
export interface Membership {
  readonly domain: Rdi;
  readonly confederations: readonly RoutingConfederation[];
}

/** What only IDRP has. The rest of a peer's settings mean what they do for BGP. */
export interface IdrpPeerSettings {
  readonly domain: Rdi;
  /** Null: 100, or what an internal peer says. */
  readonly preference: number | null;
  readonly authentication: 'checksum' | 'hmac' | 'password';
  readonly serverAllowed: boolean;
  readonly maxPduSize: number;
  readonly credit: number;
  readonly closeWait: number;
  readonly startDelay: number;
}

export interface IdrpNeighbor extends Omit<NeighborConfig, 'port'> {
  readonly settings: PeerSettings & IdrpPeerSettings;
}

export interface IdrpConfig extends Membership {
  readonly domains: readonly { readonly asn: number; readonly identifier: Rdi }[];
  readonly capacity: number;
  readonly multiExit: boolean;
  readonly defaultMed: number;
  readonly hopPenalty: number;
  readonly ignore: readonly Rdi[];
  readonly hierarchicalRecording: boolean;
  readonly toBgp: PolicyChoice;
  readonly fromBgp: PolicyChoice;
  readonly neighbors: readonly IdrpNeighbor[];
}
