/** IDPR's settings. Transit policies are kept as RFC 1479 §4.3.1 floods them. Times are in seconds unless named. */
import type { Secret } from './model.ts';
import type { TrafficMatch } from './source-routing-model.ts';

/** As seen from one domain: the adjacent domain in 16 bits, and the number that the two agreed on in 8. */
export type VirtualGatewayId = number;

export function virtualGatewayId(adjacent: number, number: number): VirtualGatewayId {
  return (adjacent << 8) | number;
}

export const ACCESS = { entry: 2, exit: 1, both: 3 } as const;

export interface Access {
  readonly gateway: VirtualGatewayId;
  readonly flags: number;
}

export const PARTY = { all: 0x10, single: 0x08, applies: 0x04, source: 0x02, destination: 0x01 } as const;

export interface Party {
  readonly domain: number;
  readonly flags: number;
  /** None stands for every host. */
  readonly hostSets: readonly number[];
}

export const TIME = { applies: 2, or: 1 } as const;

/** From `start`, the first `active` minutes of every `period`, for `duration` minutes or else for ever. */
export interface TimeSpecification {
  readonly flags: number;
  readonly duration: number;
  readonly start: number;
  readonly period: number;
  readonly active: number;
}

/** Delays are in milliseconds, bandwidths in bits a second, and charges in thousandths of a cent. */
export interface TransitPolicy {
  readonly id: number;
  readonly groups: readonly (readonly Access[])[];
  readonly parties?: readonly (readonly Party[])[];
  readonly times?: readonly TimeSpecification[];
  readonly userClasses?: readonly number[];
  readonly delay?: number;
  readonly delayVariation?: number;
  readonly bandwidth?: number;
  readonly bandwidthVariation?: number;
  readonly mtu?: number;
  readonly chargePerByte?: number;
  readonly chargePerMessage?: number;
  readonly chargePerSecond?: number;
}

export const QUALITIES = ['delay', 'delayVariation', 'bandwidth', 'cost'] as const;

export type Quality = (typeof QUALITIES)[number];

export interface Preferences {
  readonly require: readonly number[];
  readonly favor: readonly number[];
  readonly avoid: readonly number[];
  readonly exclude: readonly number[];
}

export interface SourcePolicy extends TrafficMatch, Preferences {
  readonly name: string;
  readonly userClass: number;
  /** The cost is in cents. */
  readonly limits: Readonly<Partial<Record<Quality, number>>>;
  readonly optimize: readonly Quality[];
  readonly lifetime: { readonly minutes: number; readonly messages?: number; readonly bytes?: number };
  readonly bidirectional: boolean;
  readonly authenticate: boolean;
  readonly otherwise: 'forward' | 'reject';
}

/** A direct connection from one of this domain's policy gateways to one of the adjacent domain. */
export interface DirectConnection {
  readonly gateway: number;
  readonly address: string;
  readonly adjacent: number;
  readonly adjacentAddress: string;
  readonly interface: string | null;
}

export interface VirtualGateway {
  readonly name: string;
  readonly id: VirtualGatewayId;
  readonly links: readonly DirectConnection[];
}

/** Without a secret, messages have a CRC-32. */
export type DomainKey = Secret | 'none';

export interface KnownDomain {
  readonly id: number;
  readonly key: DomainKey | null;
  readonly proxy: number;
  readonly prefixes: readonly { readonly prefix: string; readonly hostSet: number }[];
}

export interface UpDownSettings {
  readonly period: number;
  /** The j and m of RFC 1479 §3.2, and then its k and n. */
  readonly upHits: number;
  readonly upWindow: number;
  readonly downHits: number;
  readonly downWindow: number;
}

export interface IdprConfig {
  readonly domain: number;
  /** The entities that this router runs. */
  readonly gateway: number | null;
  readonly routeServer: number | null;
  readonly gateways: readonly { readonly id: number; readonly address: string }[];
  readonly routeServers: readonly {
    readonly id: number;
    readonly address: string;
    readonly public: boolean;
  }[];
  readonly virtualGateways: readonly VirtualGateway[];
  readonly key: DomainKey | null;
  readonly domains: readonly KnownDomain[];
  readonly transitPolicies: readonly TransitPolicy[];
  readonly sourcePolicies: readonly SourcePolicy[];
  readonly upDown: UpDownSettings;
  readonly maxPaths: number;
}
