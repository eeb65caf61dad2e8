/** The Send Buffer (draft §5.3): packets that wait for a route. */
import type { DsrConstants } from '../config/dsr-model.ts';
import type { DsrPacket } from './packet.ts';

export interface Waiting {
  readonly packet: DsrPacket;
  readonly expiresAt: number;
  /** Whether a copy has ridden on a request. */
  piggybacked: boolean;
}

export class SendBuffer {
  readonly #constants: DsrConstants;
  #waiting: Waiting[] = [];

  constructor(constants: DsrConstants) {
    this.#constants = constants;
  }

  get size(): number {
    return this.#waiting.length;
  }

  get nextExpiry(): number | undefined {
    return this.#waiting[0]?.expiresAt;
  }

  /** Returns the oldest packet if that had to make room. */
  add(packet: DsrPacket, now: number): DsrPacket | undefined {
    this.#waiting.push({ packet, expiresAt: now + this.#constants.sendBufferTimeout, piggybacked: false });
    return this.size > this.#constants.sendBufferSize ? this.#waiting.shift()!.packet : undefined;
  }

  to(destination: number): Waiting[] {
    return this.#waiting.filter(({ packet }) => packet.destination === destination);
  }

  take(wanted: (waiting: Waiting) => boolean): DsrPacket[] {
    const taken = this.#waiting.filter(wanted);
    if (taken.length > 0) this.#waiting = this.#waiting.filter((waiting) => !wanted(waiting));
    return taken.map(({ packet }) => packet);
  }
}
