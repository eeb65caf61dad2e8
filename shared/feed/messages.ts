/** The feed: a consumer keeps a copy of a producer's table, over a bus that may lose, repeat and delay messages. */

/** Bytes that a producer may send beyond what the consumer has confirmed. */
export const WINDOW_BYTES = 1 << 20;
export const BATCH_BYTES = 1 << 17;

/** From the consumer: asks for the table, grants credit, and serves as its heartbeat. Safe to repeat. */
export interface Want<Terms> {
  readonly kind: 'want';
  /** A higher number asks for a new snapshot. */
  readonly request: number;
  readonly terms: Terms;
  /** The stream that the consumer follows, 0 if none yet, and how far it has come in it. */
  readonly epoch: number;
  readonly sequence: number;
  readonly consumedBytes: number;
  /** Asks the producer to speak up if it has sent more than that. */
  readonly heartbeat: boolean;
}

/** From the producer. Each epoch starts with a snapshot, in batch 1. */
export interface Batch<Payload> {
  readonly kind: 'batch';
  readonly request: number;
  readonly epoch: number;
  readonly sequence: number;
  readonly bytes: number;
  readonly payload: Payload;
  /** Every key has been sent at least once in this epoch. */
  readonly complete: boolean;
}

/** From the producer: the last batch that it sent, so that its loss is noticed. */
export interface Position {
  readonly kind: 'position';
  readonly request: number;
  readonly epoch: number;
  readonly sequence: number;
}

let lastSerial = 0;

/** Requests and epochs rise within a process, also from one consumer or producer to its successor. */
export function nextSerial(): number {
  return ++lastSerial;
}
