import { BatchWriter, type PacketMessage, type PacketRecord } from './batch.ts';

/** Bytes on their way to one actor or waiting in it. Past that, packets are dropped at the edge. */
export const LANE_BYTES = 2 << 20;
/** Counted for each batch, so that tiny ones cannot pile up without bound. */
const BATCH_OVERHEAD_BYTES = 64;

interface Sent {
  readonly sequence: number;
  readonly bytes: number;
  /** Packets by protocol. */
  readonly counts: readonly number[];
}

/** The edge's way to one actor: in order, within credit, and with every loss counted. Nothing is sent twice. */
export class Lane {
  readonly #send: (message: PacketMessage) => void;
  readonly #drop: (protocol: number, reason: string, count: number) => void;
  readonly #writer = new BatchWriter();
  readonly #unanswered: Sent[] = [];
  #counts: number[] = [];
  #sequence = 0;
  #inFlightBytes = 0;

  constructor(
    send: (message: PacketMessage) => void,
    drop: (protocol: number, reason: string, count: number) => void,
  ) {
    this.#send = send;
    this.#drop = drop;
  }

  add(record: PacketRecord): void {
    if (this.#inFlightBytes + this.#writer.size >= LANE_BYTES)
      return this.#drop(record.protocol, 'queue-full', 1);
    if (this.#writer.size === 0) queueMicrotask(() => this.#flush());
    this.#writer.add(record);
    this.#counts[record.protocol] = (this.#counts[record.protocol] ?? 0) + 1;
    if (this.#writer.full) this.#flush();
  }

  /** The actor has handled this batch. Earlier ones that it has not answered were lost, or their answers were. */
  answered(sequence: number): void {
    while ((this.#unanswered[0]?.sequence ?? Infinity) <= sequence) {
      const sent = this.#unanswered.shift()!;
      this.#inFlightBytes -= sent.bytes;
      if (sent.sequence < sequence) this.#lose(sent, 'bus-loss');
    }
  }

  /** The answer to an empty batch returns the credit of lost ones. */
  heartbeat(): void {
    if (this.#unanswered.length > 0)
      this.#send({ kind: 'packets', records: new Uint8Array(), sequence: ++this.#sequence });
  }

  /** For an actor that is gone. */
  close(): void {
    this.#flush();
    for (const sent of this.#unanswered.splice(0)) this.#lose(sent, 'actor-lost');
  }

  #lose({ counts }: Sent, reason: string): void {
    counts.forEach((count, protocol) => this.#drop(protocol, reason, count));
  }

  #flush(): void {
    if (this.#writer.size === 0) return;
    const sent = {
      sequence: ++this.#sequence,
      bytes: this.#writer.size + BATCH_OVERHEAD_BYTES,
      counts: this.#counts,
    };
    this.#unanswered.push(sent);
    this.#inFlightBytes += sent.bytes;
    this.#counts = [];
    this.#send({ kind: 'packets', records: this.#writer.take(), sequence: sent.sequence });
  }
}
