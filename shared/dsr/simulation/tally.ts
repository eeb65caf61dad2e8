import { IPV4_HEADER_BYTES } from '../../net/ip.ts';
import { type DsrPacket, hasData } from '../packet.ts';
import type { Run } from './scenario.ts';

const MOST_EXTRA_HOPS = 4;

const round = (value: number, digits: number): number => Number(value.toFixed(digits));

function kindOf(packet: DsrPacket): keyof Run['transmissions'] {
  if (packet.request) return 'request';
  if (hasData(packet)) return 'data';
  if (packet.replies.length > 0) return 'reply';
  return packet.errors.length > 0 ? 'error' : 'ack';
}

/** Counts what the radio carries and the programs get. It asks the nodes nothing but why they drop packets. */
export class Tally {
  readonly #transmissions = { data: 0, request: 0, reply: 0, error: 0, ack: 0 };
  readonly #drops: Record<string, number> = {};
  readonly #underWay = new Map<number, { at: number; shortest: number | undefined }>();
  readonly #delays: number[] = [];
  readonly #extraHops = Array.from({ length: MOST_EXTRA_HOPS + 1 }, () => 0);
  #sent = 0;
  #sentWithoutPath = 0;
  #overheadBytes = 0;
  #hops = 0;
  #shortestHops = 0;

  /** Returns the packet's serial number. */
  sent(at: number, shortest: number | undefined): number {
    if (shortest === undefined) this.#sentWithoutPath++;
    this.#underWay.set(this.#sent, { at, shortest });
    return this.#sent++;
  }

  /** Only the first copy counts. */
  delivered(serial: number, hops: number, now: number): void {
    const sent = this.#underWay.get(serial);
    if (!sent) return;
    this.#underWay.delete(serial);
    this.#delays.push(now - sent.at);
    if (sent.shortest === undefined) return;
    this.#hops += hops;
    this.#shortestHops += sent.shortest;
    this.#extraHops[Math.min(Math.max(0, hops - sent.shortest), MOST_EXTRA_HOPS)]!++;
  }

  transmitted(packet: DsrPacket, bytes: number): void {
    const kind = kindOf(packet);
    this.#transmissions[kind]++;
    this.#overheadBytes += bytes - (kind === 'data' ? IPV4_HEADER_BYTES + packet.payload.length : 0);
  }

  dropped(reason: string): void {
    this.#drops[reason] = (this.#drops[reason] ?? 0) + 1;
  }

  result(pauseSeconds: number): Run {
    const [{ request, reply, error }, delivered] = [this.#transmissions, this.#delays.length];
    const measured = this.#extraHops.reduce((sum, count) => sum + count);
    const median = Float64Array.from(this.#delays).sort()[delivered >> 1];
    return {
      pauseSeconds,
      sent: this.#sent,
      delivered,
      deliveryRatio: round(delivered / Math.max(1, this.#sent), 5),
      sentWithoutPath: this.#sentWithoutPath,
      transmissions: this.#transmissions,
      routingPackets: request + reply + error,
      overheadBytes: this.#overheadBytes,
      hops: measured > 0 ? round(this.#hops / measured, 3) : null,
      shortestHops: measured > 0 ? round(this.#shortestHops / measured, 3) : null,
      extraHops: this.#extraHops,
      medianDelayMs: median === undefined ? null : round(median, 2),
      drops: this.#drops,
    };
  }
}
