/**
 * How a protocol plugs into the packet path. It exports a `PacketProtocol` as `protocol`, and has one line in
 * `protocols.ts`.
 *
 *     port ─▶ EdgeSide.dispatch ─┬─ a flow key ───▶ PacketHandler in a shard ─────┐
 *                                ├─ an actor's name ▶ a PacketServer in that actor ─┼─▶ Output ─▶ the edge's sockets
 *                                └─ null: the edge side has dealt with it ──────────┘
 *
 * Packets with one flow key, or for one actor, stay in order. Each has passed `isWellFormed` (shared/net/ip.ts) and has
 * no padding. It may be changed in place, and must be copied to be kept after the call. What a call throws costs that
 * packet only, which counts as dropped for a `defect`.
 */
import type { Member } from '../bus/member.ts';
import type { Config } from '../config/model.ts';
import type { Fib } from '../fib/fib.ts';
import type { Steering } from '../linux/netlink/steering.ts';
import type { Arrival, LinkTap } from '../linux/packet-sockets.ts';
import type { Logger } from '../telemetry/log.ts';
import type { Telemetry } from '../telemetry/telemetry.ts';

export type Port =
  /** Packets of an IP protocol that are addressed to this host, reassembled. */
  | { readonly kind: 'raw'; readonly version: 4 | 6; readonly protocol: number }
  /** A copy of what arrives on a link, whomever it is for. The kernel handles it too. */
  | ({ readonly kind: 'link' } & LinkTap)
  /** What the kernel routes into a device of the protocol's own. At most one. */
  | ({ readonly kind: 'tun' } & Steering);

export interface Packet extends Arrival {
  /** Its place in `EdgeSide.ports`. */
  readonly port: number;
}

/** What becomes of packets. Each method copies what it is given; none fragments. */
export interface Output {
  /**
   * Sends a whole IP packet as it is. The kernel routes it as it would one to `toward` (by default its destination),
   * and never back into a TUN device by `steer`. Only a link-local IPv6 address needs `link`.
   */
  send(packet: Uint8Array, toward?: Uint8Array, link?: number): void;
  /** Sends it in a frame to a hardware address. */
  transmit(packet: Uint8Array, link: number, station: Uint8Array): void;
  /** Gives it to the kernel through the protocol's TUN device, to be received here or forwarded as plain IP. */
  deliver(packet: Uint8Array): void;
  /** Hands it to the actor of that name, by way of the edge. */
  pass(packet: Packet, actor: string): void;
  /** Counts in `mirrorball_packets_dropped_total`. The reason is a label: one of a fixed few, such as `no-route`. */
  drop(reason: string): void;
}

/** For the wiring around a protocol's pure core: `member` reaches the other actors, and answers queries. */
export interface Context {
  readonly config: Config;
  readonly member: Member;
  readonly log: Logger;
  readonly telemetry: Telemetry;
}

export interface EdgeSide {
  readonly ports: readonly Port[];
  /** A flow key (`flowOf` or `hashBytes`), the name or role of an actor (`names.ts`), or null. */
  dispatch(packet: Packet): number | string | null;
  close?(): void;
}

/** `now` is in milliseconds, on a clock that never steps. */
export interface PacketHandler {
  handle(packet: Packet, fib: Fib, now: number, out: Output): void;
  /** Every 100 ms, for each edge. */
  tick?(fib: Fib, now: number, out: Output): void;
  close?(): void;
}

/** Both sides are closed and made anew when a reload changes the protocol's settings. */
export interface PacketProtocol {
  /** `out` may be used at any time after this returns, until `close`. */
  edge(context: Context, out: Output): EdgeSide;
  /** One in each shard. A protocol that never returns a flow key needs none. */
  shard?(context: Context): PacketHandler;
}

export interface Registration {
  /** Names it on the bus and in metrics. */
  readonly name: string;
  /** Its part of the configuration. While that is null, its code is not loaded. */
  settings(config: Config): unknown;
  load(): Promise<{ readonly protocol: PacketProtocol }>;
}
