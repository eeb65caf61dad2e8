/** A DSR packet (RFC 4728 §6). Addresses are unsigned numbers. */

export const DSR_PROTOCOL = 48;
export const NO_NEXT_HEADER = 59;
export const BROADCAST = 0xffff_ffff;
export const MAX_SALVAGE_COUNT = 15;
export const DEFAULT_TTL = 64;
export const NOTHING = new Uint8Array();

/** The index of a node's only interface, and of one that is not known. A node with several numbers them from 1. */
export const ANY_INTERFACE = 0;
/** This index and IF_INDEX_MA, the next, stand for a path outside the ad hoc network (draft §3.1). */
export const IF_INDEX_ROUTER = 0x7d;

export const ERROR_TYPE = { nodeUnreachable: 1, optionNotSupported: 3 } as const;

const FIRST_GROUP = 0xe000_0000;
const LOOPBACK_OCTET = 127;

/** The step to a node: the interface that the node before sends on, and the one that this node hears it on. */
export interface Hop {
  readonly address: number;
  readonly out: number;
  readonly in: number;
}

export interface RouteRequest {
  readonly id: number;
  readonly target: number;
  readonly hops: readonly Hop[];
  /** The interface that this copy was sent on. */
  readonly out: number;
}

export interface RouteError {
  readonly type: number;
  readonly salvage: number;
  readonly source: number;
  readonly destination: number;
  /** The unreachable node, or the type of the unsupported option. */
  readonly subject: number;
  /** What follows that, to be passed on unread: an extension, or the information of another type of error (§6.4). */
  readonly more?: Uint8Array | undefined;
  readonly out: number;
}

export interface Acknowledgement {
  readonly id: number;
  readonly source: number;
  readonly destination: number;
}

export interface SourceRoute {
  /** Unlike the option, these end with the destination. A packet for a neighbour has just that. */
  readonly hops: readonly Hop[];
  readonly segmentsLeft: number;
  readonly salvage: number;
}

export interface UnknownOption {
  readonly type: number;
  readonly data: Uint8Array;
}

export interface DsrPacket {
  readonly source: number;
  readonly destination: number;
  readonly id: number;
  readonly ttl: number;
  readonly tos: number;
  readonly dontFragment: boolean;
  readonly ipOptions: Uint8Array;
  /** On the wire, a packet has exactly one of these two. */
  readonly request: RouteRequest | undefined;
  readonly route: SourceRoute | undefined;
  readonly replies: readonly (readonly Hop[])[];
  readonly errors: readonly RouteError[];
  readonly acks: readonly Acknowledgement[];
  readonly ackRequest: number | undefined;
  readonly unknown: readonly UnknownOption[];
  readonly nextHeader: number;
  readonly payload: Uint8Array;
  /** Not on the wire: how often this node, its source, has had to choose another route for it. */
  readonly reroutes: number;
}

export type RoutedPacket = DsrPacket & { readonly route: SourceRoute };
export type RequestPacket = DsrPacket & { readonly request: RouteRequest };

export const EMPTY_PACKET: DsrPacket = {
  source: 0,
  destination: 0,
  id: 0,
  ttl: DEFAULT_TTL,
  tos: 0,
  dontFragment: false,
  ipOptions: NOTHING,
  request: undefined,
  route: undefined,
  replies: [],
  errors: [],
  acks: [],
  ackRequest: undefined,
  unknown: [],
  nextHeader: NO_NEXT_HEADER,
  payload: NOTHING,
  reroutes: 0,
};

export function isRouted(packet: DsrPacket): packet is RoutedPacket {
  return packet.route !== undefined;
}

export function isRequest(packet: DsrPacket): packet is RequestPacket {
  return packet.request !== undefined;
}

export function hasData(packet: DsrPacket): boolean {
  return packet.nextHeader !== NO_NEXT_HEADER;
}

/** Draft §7.5: a packet that holds only acknowledgements is not acknowledged itself. */
export function needsMaintenance(packet: DsrPacket): boolean {
  return hasData(packet) || packet.replies.length > 0 || packet.errors.length > 0;
}

export function isGroup(address: number): boolean {
  return address >= FIRST_GROUP;
}

export function isNodeAddress(address: number): boolean {
  return !isGroup(address) && address >>> 24 !== 0 && address >>> 24 !== LOOPBACK_OCTET;
}

export function isExternal(hop: Pick<Hop, 'out'>): boolean {
  return hop.out >= IF_INDEX_ROUTER;
}

export function hopTo(address: number, out = ANY_INTERFACE): Hop {
  return { address, out, in: ANY_INTERFACE };
}

/** The place in `hops` of the node that the packet is being sent to. */
export function positionOf({ hops, segmentsLeft }: SourceRoute): number {
  return hops.length - 1 - segmentsLeft;
}

export function nextHopOf({ route }: RoutedPacket): Hop {
  return route.hops[positionOf(route)]!;
}

export function transmitterOf({ source, request, route }: DsrPacket): number {
  return (route ? route.hops[positionOf(route) - 1] : request?.hops.at(-1))?.address ?? source;
}

/** The route as the node that chose it had it: the source, a node that salvaged the packet, or a gateway. */
export function authoredRoute({ source, route }: RoutedPacket): {
  author: number;
  hops: readonly Hop[];
  /** How many of them lie behind the node that transmits. */
  travelled: number;
} {
  const [first, travelled] = [route.hops[0]!, positionOf(route)];
  if (route.salvage === 0 && !isExternal(first)) return { author: source, hops: route.hops, travelled };
  return { author: first.address, hops: route.hops.slice(1), travelled: travelled - 1 };
}

/** The packet on its way to the hop at `position`. */
export function routed(packet: DsrPacket, hops: readonly Hop[], position = 0, salvage = 0): RoutedPacket {
  const route = { hops, segmentsLeft: hops.length - 1 - position, salvage };
  return { ...packet, route, request: undefined, ackRequest: undefined };
}

/** The way back to `from`. */
export function reversed(from: number, hops: readonly Hop[]): Hop[] {
  return hops
    .map((hop, n) => ({ address: hops[n - 1]?.address ?? from, out: hop.in, in: hop.out }))
    .reverse();
}
