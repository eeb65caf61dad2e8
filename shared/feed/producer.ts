import { BATCH_BYTES, nextSerial, WINDOW_BYTES, type Batch, type Position, type Want } from './messages.ts';

/** One consumer's place in a table. It notes which keys have changed, never their values. */
export interface Cursor<Payload> {
  /** Whether `take` has anything to give. */
  readonly pending: boolean;
  /** Whether every key has been taken at least once. */
  readonly complete: boolean;
  /** The current values of some changed keys, in about `budget` bytes. Valid until the next `take` of any cursor. */
  take(budget: number): { payload: Payload; bytes: number };
  close(): void;
}

/** Counted for each batch besides its payload, so that tiny ones also use up credit. */
const BATCH_OVERHEAD_BYTES = 256;

/** The sending end of a feed to one consumer. Without credit it sends nothing and queues nothing. */
export class Producer<Terms, Payload, Reader extends Cursor<Payload> = Cursor<Payload>> {
  cursor: Reader | undefined;
  readonly #open: (terms: Terms) => Reader | undefined;
  readonly #send: (message: Batch<Payload> | Position) => void;
  #want: Want<Terms> | undefined;
  #epoch = 0;
  #sequence = 0;
  #sentBytes = 0;
  #consumedBytes = 0;

  /** `open` starts a snapshot, or declines for now and is asked again at the next `pump`. */
  constructor(
    open: (terms: Terms) => Reader | undefined,
    send: (message: Batch<Payload> | Position) => void,
  ) {
    this.#open = open;
    this.#send = send;
  }

  /** Whether the consumer has been heard from. */
  get wanted(): boolean {
    return this.#want !== undefined;
  }

  /** In the current epoch. */
  get sentBytes(): number {
    return this.#sentBytes;
  }

  /** Bytes sent and not yet confirmed. */
  get inFlightBytes(): number {
    return this.#sentBytes - this.#consumedBytes;
  }

  receive(want: Want<Terms>): void {
    const request = this.#want?.request ?? 0;
    if (want.request < request) return;
    if (want.request > request) this.close();
    this.#want = want;
    if (!this.cursor) return;
    const current = want.epoch === this.#epoch;
    if (current) this.#consumedBytes = Math.max(this.#consumedBytes, want.consumedBytes);
    if (want.heartbeat && !(current && want.sequence === this.#sequence)) {
      this.#send({ kind: 'position', request, epoch: this.#epoch, sequence: this.#sequence });
    }
  }

  /** Sends at most one batch. Returns whether another could follow at once. */
  pump(): boolean {
    if (!this.#want) return false;
    const cursor = this.cursor ?? this.#start(this.#want.terms);
    if (!cursor || !this.#ready(cursor)) return false;
    const { payload, bytes: payloadBytes } = cursor.take(BATCH_BYTES);
    const bytes = payloadBytes + BATCH_OVERHEAD_BYTES;
    this.#sentBytes += bytes;
    this.#send({
      kind: 'batch',
      request: this.#want.request,
      epoch: this.#epoch,
      sequence: ++this.#sequence,
      bytes,
      payload,
      complete: cursor.complete,
    });
    return this.#ready(cursor);
  }

  /** Starts again with a new snapshot. */
  reopen(): void {
    this.cursor?.close();
    this.cursor = undefined;
  }

  close(): void {
    this.reopen();
    this.#want = undefined;
  }

  #ready(cursor: Reader): boolean {
    return (cursor.pending || this.#sequence === 0) && this.inFlightBytes < WINDOW_BYTES;
  }

  #start(terms: Terms): Reader | undefined {
    this.cursor = this.#open(terms);
    if (this.cursor) this.#epoch = nextSerial();
    this.#sequence = this.#sentBytes = this.#consumedBytes = 0;
    return this.cursor;
  }
}
