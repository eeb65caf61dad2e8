/** The flow of PDUs on one connection, from the peer's OPEN on (ISO 10747 §7.7.5). */
import type { Open } from './open.ts';
import { type Header, TYPE } from './pdu.ts';
import { ReceiveWindow, SendWindow } from './windows.ts';

/** Without a hold time, how long a PDU may go unacknowledged. */
const PATIENCE_MS = 90_000;
/** How long a peer may give no credit, and so keep routes that we have withdrawn. It is BGP's time (RFC 9687). */
const SEND_HOLD_MS = 480_000;
/** Between offers of credit to a peer that believes it has none. */
const CREDIT_REPEAT_MS = 1000;

export class Transfer {
  readonly theirs: Open;
  readonly holdTime: number;
  readonly outgoing: SendWindow;
  readonly incoming: ReceiveWindow;
  /** When a KEEPALIVE is due, unless another PDU is sent first. */
  keepaliveAt = -Infinity;
  expiresAt = Infinity;
  refreshing = false;
  #peerLacksCredit = false;

  constructor(theirs: Open, ours: Open, sequences: { theirs: number; ours: number }, credit: number) {
    this.theirs = theirs;
    this.holdTime = Math.min(theirs.holdTime, ours.holdTime);
    this.outgoing = new SendWindow(sequences.ours);
    this.incoming = new ReceiveWindow(sequences.theirs, credit);
  }

  get abandonAt(): number {
    return this.outgoing.waitingSince + (1000 * this.holdTime || PATIENCE_MS);
  }

  get starvesAt(): number {
    return this.outgoing.starvedSince + SEND_HOLD_MS;
  }

  get deadline(): number {
    const { ready, repeatAt } = this.outgoing;
    if (ready) return -Infinity;
    return Math.min(repeatAt, this.keepaliveAt, this.expiresAt, this.abandonAt, this.starvesAt);
  }

  /** Restarts the hold timer. */
  heard(now: number): void {
    this.expiresAt = now + (1000 * this.holdTime || Infinity);
  }

  sent(now: number): void {
    this.keepaliveAt =
      now +
      Math.min((1000 * this.holdTime) / 3 || Infinity, this.#peerLacksCredit ? CREDIT_REPEAT_MS : Infinity);
  }

  /** Takes the flow fields of any PDU, and keeps an UPDATE or RIB REFRESH for its turn. False if it is out of sequence. */
  admit(header: Header, pdu: Uint8Array, now: number): boolean {
    const { type, sequence } = header;
    const blocked = this.outgoing.creditAvailable === 0;
    const inSequence = sequence === this.incoming.expected;
    if (type !== TYPE.open) this.outgoing.acknowledge(header, now);
    // An OPEN is answered too: the peer has missed our KEEPALIVE, or has restarted and will now close the connection.
    if (type !== TYPE.keepalive || (blocked && this.outgoing.creditAvailable > 0))
      this.keepaliveAt = -Infinity;
    if (inSequence) {
      this.heard(now);
      this.#peerLacksCredit = header.creditAvailable === 0;
      if (this.#peerLacksCredit) this.keepaliveAt = Math.min(this.keepaliveAt, now + CREDIT_REPEAT_MS);
    }
    return type === TYPE.update || type === TYPE.refresh ? this.incoming.offer(sequence, pdu) : inSequence;
  }
}
