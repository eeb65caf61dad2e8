import { nextSerial, WINDOW_BYTES, type Batch, type Position, type Want } from './messages.ts';

/** The consumer's copy of the table. */
export interface Replica<Payload> {
  /** A snapshot starts: what is held becomes stale, and is still served. */
  begin(): void;
  apply(payload: Payload): void;
  /** The snapshot is over: what is still stale must go. */
  complete(): void;
}

/** The receiving end of a feed. Any gap makes it ask for a new snapshot. */
export class Consumer<Terms, Payload> {
  /** Whether a whole snapshot has arrived, with no gap since. */
  synced = false;
  /** How often it has had to start again. */
  resyncs = 0;
  readonly #replica: Replica<Payload>;
  readonly #terms: () => Terms;
  readonly #send: (want: Want<Terms>) => void;
  #request = nextSerial();
  #epoch = 0;
  #sequence = 0;
  #consumedBytes = 0;
  #confirmedBytes = 0;

  constructor(replica: Replica<Payload>, terms: () => Terms, send: (want: Want<Terms>) => void) {
    this.#replica = replica;
    this.#terms = terms;
    this.#send = send;
  }

  /** Whether the producer has begun to answer the current request. */
  get started(): boolean {
    return this.#epoch !== 0;
  }

  /** Asks for the table. The owner calls this at the start and then regularly. */
  heartbeat(): void {
    this.#ask(true);
  }

  restart(): void {
    this.synced = false;
    this.resyncs++;
    this.#request = nextSerial();
    this.#epoch = this.#sequence = this.#consumedBytes = 0;
    this.#ask(false);
  }

  receive(message: Batch<Payload> | Position): void {
    if (message.request !== this.#request || message.epoch < this.#epoch) return;
    const expected = message.kind === 'batch' ? this.#sequence + 1 : this.#sequence;
    if (message.sequence > expected || (this.#epoch !== 0 && message.epoch !== this.#epoch)) this.restart();
    else if (message.kind === 'batch' && message.sequence === expected) this.#take(message);
  }

  /** If the replica throws, the batch does not count, and the next message shows a gap. */
  #take(batch: Batch<Payload>): void {
    if (this.#sequence === 0) this.#replica.begin();
    this.#replica.apply(batch.payload);
    if (batch.request !== this.#request) return;
    this.#epoch = batch.epoch;
    this.#sequence = batch.sequence;
    this.#consumedBytes += batch.bytes;
    if (batch.complete && !this.synced) {
      this.synced = true;
      this.#replica.complete();
    }
    if (this.#consumedBytes - this.#confirmedBytes >= WINDOW_BYTES / 4) this.#ask(false);
  }

  #ask(heartbeat: boolean): void {
    this.#confirmedBytes = this.#consumedBytes;
    this.#send({
      kind: 'want',
      request: this.#request,
      terms: this.#terms(),
      epoch: this.#epoch,
      sequence: this.#sequence,
      consumedBytes: this.#consumedBytes,
      heartbeat,
    });
  }
}
