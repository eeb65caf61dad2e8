/** All that a node needs from outside. The actor gives it sockets and timers; the simulator, a radio and a virtual clock. */
import type { DsrConfig } from '../config/dsr-model.ts';
import type { Random } from '../net/random.ts';
import type { Hop } from './packet.ts';

export interface NodeSettings extends Omit<DsrConfig, 'device' | 'mtu' | 'routes'> {
  /** Whether the link layer tells of each packet that it cannot deliver (draft §7.5.2). */
  readonly linkAcknowledgements: boolean;
}

export type Cancel = () => void;

export type NodeEvent =
  | 'originated'
  | 'forwarded'
  | 'delivered'
  | 'salvaged'
  | 'retransmitted'
  | 'piggybacked'
  | 'fragmented'
  | 'flooded'
  | 'request-sent'
  | 'request-forwarded'
  | 'reply-sent'
  | 'cached-reply-sent'
  | 'gratuitous-reply-sent'
  | 'reply-suppressed'
  | 'error-sent'
  | 'ack-sent'
  | 'passive-ack'
  | 'link-broken';

/** A Route Discovery that has ended. */
export interface DiscoveryReport {
  readonly target: number;
  readonly requests: readonly { readonly at: number; readonly ttl: number }[];
  readonly route: readonly Hop[] | undefined;
}

export interface Frame {
  readonly bytes: Uint8Array;
  /** The place of the interface in the settings. */
  readonly port: number;
  /** The node that it is for, unless it is for all, and that node's hardware address if it has been heard. */
  readonly neighbor?: number;
  readonly station?: Uint8Array | undefined;
}

export interface Host {
  /** Milliseconds, on a clock that never steps. */
  now(): number;
  readonly random: Random;
  after(ms: number, work: () => void): Cancel;
  mtu(port: number): number;
  transmit(frame: Frame): void;
  /** To the programs of this node. */
  deliver(packet: Uint8Array): void;
  drop(reason: string): void;
  count(event: NodeEvent): void;
  discovered(report: DiscoveryReport): void;
}
