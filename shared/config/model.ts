/**
 * A configuration after reading: every default filled in, every group applied to its neighbours. It is plain JSON
 * data, so it can be compared and sent to actors. Times are in seconds; addresses and prefixes are canonical text.
 */
import type { Endpoint } from '../net/address.ts';
import type { FamilyName } from '../net/family.ts';
import type { DsrConfig } from './dsr-model.ts';
import type { ErpConfig } from './erp-model.ts';
import type { IdrpConfig } from './idrp-model.ts';
import type { IdprConfig } from './idpr-model.ts';
import type { PolicyChoice, PolicyConfig } from './policy-model.ts';
import type { DampingSettings, NextHopConfig, OriginateConfig, StaticRoute } from './routing-model.ts';
import type { SdrpConfig } from './sdrp-model.ts';

export interface Config {
  readonly router: RouterConfig;
  readonly bgp: BgpConfig;
  readonly idrp: IdrpConfig | null;
  readonly policy: PolicyConfig;
  readonly originate: OriginateConfig;
  readonly static: readonly StaticRoute[];
  readonly nextHops: NextHopConfig;
  readonly idpr: IdprConfig | null;
  readonly sdrp: SdrpConfig | null;
  /** Null for a plain reflector. */
  readonly forwarding: ForwardingConfig | null;
  readonly erp: ErpConfig | null;
  readonly dsr: DsrConfig | null;
  readonly rib: { readonly partitions: number; readonly spares: number };
  readonly edge: EdgeConfig;
  readonly api: ApiConfig;
  readonly nats: NatsConfig;
  readonly log: { readonly level: LogLevel };
  readonly telemetry: TelemetryConfig;
}

export const MAX_PARTITIONS = 64;

export interface ForwardingConfig {
  readonly shards: number;
  /** How many paths of equal cost a prefix may use. */
  readonly multipath: number;
  readonly kernel: KernelConfig;
}

export interface KernelConfig {
  readonly install: boolean;
  readonly table: number;
  readonly protocol: number;
  readonly metric: number;
  readonly compress: boolean;
  /** How long routes from before a restart wait to be learnt again. */
  readonly staleTime: number;
}

export type LogLevel = 'debug' | 'info' | 'warn' | 'error';

export interface RouterConfig {
  readonly id: string;
  readonly asn: number;
  readonly clusterId: string;
  readonly confederation: Confederation | null;
  /** Keeps this router's subjects apart from those of others in the same NATS account. */
  readonly name: string;
}

/** RFC 5065. */
export interface Confederation {
  /** The AS that peers outside see. */
  readonly id: number;
  /** The router's own AS is among them. */
  readonly members: readonly number[];
}

export interface EdgeConfig {
  /** With a number, the listener hands sockets to worker processes. With null it hosts every session itself. */
  readonly sessionsPerProcess: number | null;
  /** How long an edge without the bus keeps its sessions, and how long partitions keep a silent edge's routes. */
  readonly isolationTime: number;
}

export const DEFAULT_API: Endpoint = { host: '127.0.0.1', port: 8179 };

export interface ApiConfig {
  readonly listen: Endpoint;
  /** Names that a request may give as its Host, beside addresses and `localhost`. */
  readonly hosts: readonly string[];
  readonly token: Secret | null;
  readonly protectReads: boolean;
  readonly tls: { readonly certFile: string; readonly keyFile: string } | null;
}

export const DEFAULT_TELEMETRY_PORT = 8180;

/** What is null is left to the `OTEL_*` variables, and then to the defaults. */
export interface TelemetryConfig {
  readonly listen: Endpoint | null;
  readonly endpoint: string | null;
  readonly protocol: 'http/protobuf' | 'http/json' | null;
  readonly sampleRatio: number | null;
  readonly tracesPerSecond: number | null;
}

export interface NatsConfig {
  /** Empty selects the embedded server. */
  readonly servers: readonly string[];
  /** Set by the supervisor, when `servers` names the one that it has started. */
  readonly embedded?: true;
  /** The `nats-server` program to embed. */
  readonly binary: string | null;
  readonly user: string | null;
  readonly password: Secret | null;
  readonly token: Secret | null;
  readonly credentialsFile: string | null;
  readonly nkeySeedFile: string | null;
  readonly tls: {
    readonly caFile: string | null;
    readonly certFile: string | null;
    readonly keyFile: string | null;
  } | null;
}

/** Where a secret is kept. The value itself is never part of a configuration. */
export type Secret = { readonly file: string } | { readonly env: string };

export interface BgpConfig {
  readonly listen: readonly Endpoint[];
  readonly groups: readonly GroupConfig[];
  readonly neighbors: readonly NeighborConfig[];
  /** After a restart of the whole router, the longest wait for peers' End-of-RIB (RFC 4724 §4.1). 0: no wait. */
  readonly selectionDeferralTime: number;
}

export interface GroupConfig {
  readonly name: string;
  /** Ranges that peers may connect from. The longest match over all groups wins. */
  readonly accept: readonly string[];
  readonly maxPeers: number;
  readonly settings: PeerSettings;
}

export interface NeighborConfig {
  readonly name: string;
  readonly address: string;
  readonly port: number;
  readonly localAddress: string | null;
  readonly passive: boolean;
  readonly group: string | null;
  readonly settings: PeerSettings;
}

/** In the order of their codes (RFC 9234 §4.1). */
export const ROLES = ['provider', 'route-server', 'route-server-client', 'customer', 'peer'] as const;

export type Role = (typeof ROLES)[number];

export interface PeeringSettings {
  /** Ours, toward the peer. */
  readonly role: Role | null;
  readonly strictRole: boolean;
  readonly routeServerClient: boolean;
  readonly allowOwnAs: number;
  readonly removePrivateAs: boolean;
  readonly enforceFirstAs: boolean;
  readonly removeMed: boolean;
  readonly gracefulShutdown: boolean;
  readonly honorGracefulShutdown: boolean;
  readonly minRouteAdvertisementInterval: number;
  readonly minAsOriginationInterval: number;
}

export interface PeerSettings extends PeeringSettings {
  /** The router's, which decides the AS that this peer sees. */
  readonly confederation: Confederation | null;
  /** `external` admits any AS but our own. */
  readonly asn: number | 'external';
  readonly description: string | null;
  readonly families: readonly FamilyName[];
  readonly reflectorClient: boolean;
  /** `send` is no extra paths, every path, or the best so many. */
  readonly addPath: { readonly send: 'none' | 'all' | number; readonly receive: boolean };
  /** The IP time-to-live toward an external peer. */
  readonly multihop: number | null;
  readonly import: PolicyChoice;
  readonly export: PolicyChoice;
  /** `auto` is `self` toward external peers and `unchanged` toward internal ones. */
  readonly nextHop: 'auto' | 'self' | 'unchanged' | 'third-party';
  /** Our own next hops, where the session's local address is of the other family or not the one to use. */
  readonly nextHopAddress: { readonly ipv4: string | null; readonly ipv6: string | null };
  readonly damping: DampingSettings | null;
  readonly extendedMessages: boolean;
  readonly extendedNextHop: boolean;
  readonly timers: PeerTimers;
  readonly gracefulRestart: GracefulRestartSettings;
  /** The key for TCP MD5 signatures (RFC 2385). */
  readonly password: Secret | null;
  /** RFC 5082, for a peer that is `multihop` hops away, or else one. */
  readonly ttlSecurity: boolean;
  readonly prefixLimit: PrefixLimit | null;
}

export interface PrefixLimit {
  readonly max: Readonly<Partial<Record<FamilyName, number>>>;
  readonly count: 'received' | 'accepted';
  /** A percentage of `max`. */
  readonly warnAt: number;
  readonly action: 'close' | 'warn';
  /** Null: the peer stays down until an operator resets it. */
  readonly restartAfter: number | null;
}

export interface PeerTimers {
  readonly hold: number;
  /** Null: a third of the negotiated hold time. */
  readonly keepalive: number | null;
  readonly connectRetry: number;
  /** The first pause after an error. It doubles with each further one, up to `maxIdleHold`. */
  readonly idleHold: number;
  readonly maxIdleHold: number;
  readonly delayOpen: number;
  /** RFC 9687. Null: the greater of 8 minutes and twice the hold time. 0: off. */
  readonly sendHold: number | null;
}

export interface GracefulRestartSettings {
  readonly enabled: boolean;
  /** How long we ask peers to keep our routes. */
  readonly restartTime: number;
  /** The longest wait for End-of-RIB from a peer that has returned. */
  readonly staleTime: number;
  /** RFC 8538. */
  readonly notification: boolean;
  /** RFC 9494: what we ask for, and the most that we grant. 0: off. */
  readonly longLivedStaleTime: number;
}
