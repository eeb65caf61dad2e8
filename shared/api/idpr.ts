/** What IDPR's entities show. Field names here are public. */
import type { ProtocolView } from './view.ts';

export interface GatewayRow {
  /** The adjacent domain and the virtual gateway's number, such as `65002/1`. Null inside the domain. */
  readonly virtualGateway: string | null;
  readonly name: string | null;
  readonly kind: 'virtual' | 'adjacent' | 'gateway' | 'server';
  /** A neighbour's domain and number, such as `65002.1`. */
  readonly entity: string | null;
  readonly address: string | null;
  readonly state: 'up' | 'down' | 'unreachable';
  readonly components: readonly number[];
  /** Of a virtual gateway: the domain's gateways in it that can be reached. The first represents it. */
  readonly members: readonly number[];
}

export interface DomainRow {
  readonly domain: number;
  readonly components: readonly number[];
  readonly transitPolicies: readonly number[];
  readonly virtualGateways: readonly string[];
  readonly unavailable: readonly string[];
  readonly routeServers: readonly number[];
  readonly ageSeconds: number;
}

export interface PathRow {
  readonly id: string;
  readonly role: 'originator' | 'transit' | 'target';
  readonly state: 'setting-up' | 'established' | 'repairing';
  readonly sourcePolicy: string | null;
  readonly route: readonly number[];
  readonly directions: 'none' | 'forward' | 'backward' | 'both';
  readonly previous: string | null;
  readonly next: string | null;
  readonly repairs: number;
  readonly messages: number;
  readonly bytes: number;
  readonly expiresInSeconds: number;
}

export interface RouteQuestion {
  /** Each a domain or an address. */
  readonly from: string;
  readonly to: string;
  readonly policy?: string | undefined;
}

export interface RouteHop {
  readonly domain: number;
  /** The number of the virtual gateway that it is entered by. */
  readonly virtualGateway: number;
  readonly component: number;
  readonly transitPolicies: readonly number[];
}

export interface RouteAnswer {
  readonly from: number;
  readonly to: number;
  readonly sourcePolicy: string | null;
  readonly route: {
    readonly hops: readonly RouteHop[];
    readonly bidirectional: boolean;
    readonly cached: boolean;
    /** Null where a domain does not advertise it, and for bandwidth also where there is no transit. */
    readonly delayMs: number | null;
    readonly delayVariationMs: number | null;
    readonly bandwidth: number | null;
    readonly costCents: number;
  } | null;
  /** The search reached its limit. */
  readonly exhausted: boolean;
  readonly candidates: readonly {
    /** The virtual gateway out of each domain in turn. */
    readonly virtualGateways: readonly string[];
    readonly status: 'chosen' | 'permitted' | 'ruled-out';
    readonly reason: string | null;
  }[];
}

const GATEWAYS: ProtocolView<keyof GatewayRow> = {
  protocol: 'idpr',
  name: 'gateways',
  summary: "the virtual gateways, and the policy gateway's connections",
  role: 'policy-gateway',
  fields: {
    kind: { type: 'text', title: 'KIND' },
    name: { type: 'text', nullable: true, title: 'NAME' },
    virtualGateway: { type: 'text', nullable: true, title: 'VIRTUAL GATEWAY' },
    entity: { type: 'text', nullable: true, title: 'ENTITY' },
    address: { type: 'text', nullable: true, title: 'ADDRESS' },
    state: { type: 'text', title: 'STATE' },
    components: { type: 'integers', title: 'COMPONENTS' },
    members: { type: 'integers', title: 'MEMBERS' },
  },
};

const DOMAINS: ProtocolView<keyof DomainRow> = {
  protocol: 'idpr',
  name: 'domains',
  summary: 'the domains in the routing information database',
  role: 'policy-gateway',
  fields: {
    domain: { type: 'integer', title: 'DOMAIN' },
    components: { type: 'integers', title: 'COMPONENTS' },
    transitPolicies: { type: 'integers', title: 'POLICIES' },
    routeServers: { type: 'integers' },
    ageSeconds: { type: 'integer', title: 'AGE' },
    unavailable: { type: 'texts', title: 'UNAVAILABLE' },
    virtualGateways: { type: 'texts', title: 'VIRTUAL GATEWAYS' },
  },
};

const PATHS: ProtocolView<keyof PathRow> = {
  protocol: 'idpr',
  name: 'paths',
  summary: 'the paths through the policy gateway',
  role: 'policy-gateway',
  fields: {
    id: { type: 'text', title: 'PATH' },
    role: { type: 'text', title: 'ROLE' },
    sourcePolicy: { type: 'text', nullable: true, title: 'POLICY' },
    state: { type: 'text', title: 'STATE' },
    repairs: { type: 'integer', title: 'REPAIRS' },
    previous: { type: 'text', nullable: true, title: 'PREVIOUS' },
    next: { type: 'text', nullable: true, title: 'NEXT' },
    directions: { type: 'text', title: 'DIRECTIONS' },
    messages: { type: 'integer', title: 'MESSAGES' },
    bytes: { type: 'integer' },
    expiresInSeconds: { type: 'integer' },
    route: { type: 'integers', title: 'ROUTE' },
  },
};

export const IDPR_VIEWS: readonly ProtocolView[] = [GATEWAYS, DOMAINS, PATHS];
