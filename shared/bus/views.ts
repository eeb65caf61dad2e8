/** What actors tell the API, which serves it as JSON. Field names here are public. */
import type { ActorRole } from '../actor/launch.ts';
import type { FamilyName } from '../net/family.ts';

export type SessionState = 'idle' | 'connect' | 'active' | 'opensent' | 'openconfirm' | 'established';

export interface PeerView {
  readonly address: string;
  /** The neighbour's name, or null for a peer that was accepted by range. */
  readonly name: string | null;
  readonly group: string | null;
  readonly description: string | null;
  readonly edge: string;
  readonly state: SessionState;
  /** When the state last changed, in ISO 8601. */
  readonly since: string;
  readonly asn: number | null;
  /** These two are there for an IDRP peer. */
  readonly protocol?: 'idrp';
  readonly domain?: string;
  readonly routerId: string | null;
  readonly hostname: string | null;
  readonly holdTime: number | null;
  readonly capabilities: readonly string[];
  readonly families: readonly {
    readonly family: FamilyName;
    readonly received: number;
    readonly accepted: number;
    readonly sent: number;
    readonly stale: boolean;
    readonly endOfRibReceived: boolean;
  }[];
  readonly updatesReceived: number;
  readonly bytesSent: number;
  /** How many times the session has left Established. */
  readonly flaps: number;
  /** Why the last connection ended, in words. */
  readonly lastError: string | null;
}

export interface PathView {
  /** The peer that the path came from. */
  readonly peer: string;
  readonly pathId: number;
  readonly best: boolean;
  readonly nextHop: string | null;
  readonly linkLocalNextHop?: string;
  /** Such as `65001 65002 {65003,65004}`; confederation segments are in round or square brackets. */
  readonly asPath: string;
  readonly origin: 'igp' | 'egp' | 'incomplete';
  readonly localPref?: number;
  readonly med?: number;
  readonly communities?: readonly string[];
  readonly extendedCommunities?: readonly string[];
  readonly largeCommunities?: readonly string[];
  readonly originatorId?: string;
  readonly clusterList?: readonly string[];
  readonly atomicAggregate?: boolean;
  readonly aggregator?: string;
  /** Of an IDRP route. The path starts at the origin; entered confederations are in round or square brackets. */
  readonly rdPath?: string;
  readonly rdHopCount?: number;
  readonly capacity?: number;
  readonly extInfo?: boolean;
  readonly distributeTo?: readonly string[];
  readonly hideFrom?: readonly string[];
  readonly hierarchicalRecording?: number;
  readonly otherAttributes?: readonly {
    readonly type: number;
    readonly flags: number;
    readonly value: string;
  }[];
  /** Only among received routes: false if the path was refused on import. */
  readonly accepted?: boolean;
  readonly stale?: boolean;
  /** Where next hops are resolved, and it is not 0. */
  readonly interiorCost?: number;
  /** A summary-only aggregate is advertised in its place. */
  readonly summarized?: boolean;
  /** Only among received routes, for a path that has flapped. */
  readonly damping?: {
    readonly penalty: number;
    readonly flaps: number;
    readonly suppressed: boolean;
    readonly reuseInSeconds: number | null;
  };
}

export interface RouteView<Path = PathView> {
  readonly prefix: string;
  readonly family: FamilyName;
  /** The best path comes first. */
  readonly paths: readonly Path[];
}

export interface FibView {
  readonly prefix: string;
  readonly family: FamilyName;
  readonly kind: 'connected' | 'static' | 'kernel' | 'bgp';
  /** None if packets are discarded. The gateway is null where the destination is on the link. */
  readonly nextHops: readonly { readonly gateway: string | null; readonly interface: string }[];
}

/** A `listener` hands connections to the edges that are its workers. */
export type Role = 'supervisor' | 'listener' | ActorRole;

/** One of `count` equal shares of the prefixes. */
export interface Slice {
  readonly index: number;
  readonly count: number;
}

export interface ActorView {
  readonly name: string;
  readonly role: Role | 'nats';
  readonly host: string;
  readonly pid: number | null;
  /** A partition or shard is `spare`, `rebuilding` or `serving`; an edge may be `starting`, `deferring` or `isolated`. */
  readonly state:
    'starting' | 'running' | 'spare' | 'rebuilding' | 'serving' | 'deferring' | 'isolated' | 'backoff';
  readonly since: string;
  readonly partition: Slice | null;
  readonly sessions: number | null;
  readonly prefixes: number | null;
  readonly paths: number | null;
  readonly memoryBytes: number | null;
  readonly cpuSeconds: number | null;
  /** These two are known only to a supervisor. */
  readonly restarts: number | null;
  readonly lastExit: string | null;
}
