import type { Rdi } from '../net/domain-identifier.ts';
import type { Config, NeighborConfig, PeerSettings } from './model.ts';
import type { PolicyChoice } from './policy-model.ts';

export const MIN_PDU_SIZE = 1024;
export const MAX_PDU_SIZE = 16_384;
export const MAX_IDRP_NEIGHBORS = 1024;
/** So that an OPEN stays below the 3,000 octets that every peer must accept. */
export const MAX_CONFEDERATIONS = 32;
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

export function neighborAt({ idrp }: Pick<Config, 'idrp'>, address: string): IdrpNeighbor | undefined {
  return idrp?.neighbors.find((neighbor) => neighbor.address === address);
}
