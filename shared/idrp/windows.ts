/** Sequence numbers, credit and retransmission (ISO 10747 §7.7.4, §7.7.5). Times are in milliseconds. */
import { uint16At } from '../net/ip.ts';
import { type Flow, HEADER_AT } from './pdu.ts';

/** 1 follows it: there is no 0. */
export const MAX_SEQUENCE = 0xffff_ffff;

/** The bounds of t[R], which follows the round trip as in RFC 6298. */
const MIN_TIMEOUT_MS = 20;
const FIRST_TIMEOUT_MS = 200;
const MAX_TIMEOUT_MS = 2000;
/** A repeat goes alone, so it is answered sooner than a burst is. It waits a quarter of a round trip at first. */
const MIN_REPEAT_MS = 5;

export function following(sequence: number): number {
  return (sequence % MAX_SEQUENCE) + 1;
}

function distance(from: number, to: number): number {
  return (to - from + MAX_SEQUENCE) % MAX_SEQUENCE;
}

export interface Retained {
  readonly pdu: Uint8Array;
  readonly sequence: number;
  readonly firstSentAt: number;
  sentAt: number;
  repeats: number;
}

export class SendWindow {
  /** Bytes that wait for credit. */
  queuedBytes = 0;
  /** The sequence number of the next PDU. */
  lowerEdge: number;
  /** Whole PDUs side by side, which are never changed. */
  readonly #queue: Uint8Array[] = [];
  readonly #retained: Retained[] = [];
  #acknowledged: number;
  /** How many PDUs may follow the last that was acknowledged. */
  #credit = 0;
  /** From a timeout until all is acknowledged. Nothing new is sent meanwhile, so that the next round trip can be timed. */
  #recovering = false;
  /** When a PDU was last sent for the first time; before any, when the connection opened. */
  #advancedAt: number | undefined;
  #roundTrip: { mean: number; deviation: number } | undefined;

  /** `initial` is the sequence number of our OPEN. */
  constructor(initial: number) {
    this.#acknowledged = initial;
    this.lowerEdge = following(initial);
  }

  get creditAvailable(): number {
    return this.#credit - this.#retained.length;
  }

  get ready(): boolean {
    const wrapping = this.lowerEdge === 1 && this.#retained.length > 0;
    return this.queuedBytes > 0 && this.creditAvailable > 0 && !wrapping && !this.#recovering;
  }

  /** When the oldest PDU without an acknowledgement was first sent. */
  get waitingSince(): number {
    return this.#retained[0]?.firstSentAt ?? Infinity;
  }

  /** Since when there has been no credit, if PDUs wait for it. */
  get starvedSince(): number {
    return this.queuedBytes > 0 && this.#credit === 0 ? this.#advancedAt! : Infinity;
  }

  /** Only the oldest is repeated. The next is due as soon as an acknowledgement shows that it is missing too. */
  get repeatAt(): number {
    const oldest = this.#retained[0];
    if (!oldest) return Infinity;
    const trip = this.#roundTrip;
    const timeout = trip ? Math.max(MIN_TIMEOUT_MS, trip.mean + 4 * trip.deviation) : FIRST_TIMEOUT_MS;
    const first = this.#recovering ? 0 : timeout;
    const again = Math.max(MIN_REPEAT_MS, (trip?.mean ?? FIRST_TIMEOUT_MS) / 4) * 2 ** (oldest.repeats - 1);
    return oldest.sentAt + Math.min(MAX_TIMEOUT_MS, oldest.repeats === 0 ? first : again);
  }

  enqueue(pdus: Uint8Array): void {
    if (pdus.length > 0) this.#queue.push(pdus);
    this.queuedBytes += pdus.length;
  }

  /** The next PDU to send now, if there is one. */
  take(now: number): Retained | undefined {
    if (now >= this.repeatAt) {
      const oldest = this.#retained[0]!;
      oldest.sentAt = now;
      oldest.repeats++;
      this.#recovering = true;
      return oldest;
    }
    if (!this.ready) return undefined;
    const pdus = this.#queue[0]!;
    const length = uint16At(pdus, HEADER_AT.length);
    if (length < pdus.length) this.#queue[0] = pdus.subarray(length);
    else this.#queue.shift();
    this.queuedBytes -= length;
    this.#advancedAt = now;
    this.#retained.push({
      pdu: pdus.subarray(0, length),
      sequence: this.lowerEdge,
      firstSentAt: now,
      sentAt: now,
      repeats: 0,
    });
    this.lowerEdge = following(this.lowerEdge);
    return this.#retained.at(-1);
  }

  /** Ignores an acknowledgement that is outdated, or for a PDU that was never sent. Credit is never taken back. */
  acknowledge({ acknowledgement, creditOffered }: Flow, now: number): void {
    this.#advancedAt ??= now;
    const count = distance(this.#acknowledged, acknowledgement);
    if (count > this.#retained.length) return;
    const done = this.#retained.splice(0, count);
    if (count > 0 && !this.#recovering) this.#measure(now - done.at(-1)!.sentAt);
    this.#recovering &&= this.#retained.length > 0;
    this.#acknowledged = acknowledgement;
    this.#credit = Math.max(this.#credit - count, creditOffered);
  }

  #measure(sample: number): void {
    const trip = (this.#roundTrip ??= { mean: sample, deviation: sample / 2 });
    trip.deviation += (Math.abs(sample - trip.mean) - trip.deviation) / 4;
    trip.mean += (sample - trip.mean) / 8;
  }
}

/** Keeps PDUs that come early, as far ahead as our credit reaches. */
export class ReceiveWindow {
  /** The last PDU that was received in order. */
  acknowledgement: number;
  readonly credit: number;
  readonly #early = new Map<number, Uint8Array>();

  /** `initial` is the sequence number of the peer's OPEN. */
  constructor(initial: number, credit: number) {
    this.acknowledgement = initial;
    this.credit = credit;
  }

  get expected(): number {
    return following(this.acknowledgement);
  }

  /** Copies the PDU. False if it has been here before, or is beyond our credit. */
  offer(sequence: number, pdu: Uint8Array): boolean {
    if (sequence === 0 || distance(this.expected, sequence) >= this.credit || this.#early.has(sequence))
      return false;
    this.#early.set(sequence, Buffer.from(pdu));
    return true;
  }

  /** The next in order, if it has come. */
  take(): Uint8Array | undefined {
    const pdu = this.#early.get(this.expected);
    if (this.#early.delete(this.expected)) this.acknowledgement = this.expected;
    return pdu;
  }
}
