import { startOf, type AttributePool } from '../../rib/attribute-pool.ts';
import type { RouteTable } from '../../rib/route-table.ts';
import { MAX_SOURCES } from '../../rib/sources.ts';
import { UpdateWriter, type Framing } from '../update/update-writer.ts';
import type { MessageWriter } from './interworking.ts';

const CAPACITY = 8192;
const TARGET_BYTES = 1 << 18;
const HASH_SHIFT = 18;
const END = -1;
/** For the estimate: a message's own fields, and a typical prefix. */
const MESSAGE_BYTES = 32;
const PREFIX_BYTES = 5;

/** Messages for a whole group, with the part that each source is not to be sent. */
export interface Chunk {
  readonly bytes: Uint8Array;
  readonly ranges: ReadonlyMap<number, readonly [start: number, end: number]>;
}

/**
 * Collects a few thousand changes, and sorts them into buckets that can share a message. A slot is a prefix, or
 * with ADD-PATH a row, whose number then serves as the path identifier.
 */
export class Packer {
  readonly #writer = new UpdateWriter();
  readonly #slots = new Int32Array(CAPACITY);
  readonly #nextSlot = new Int32Array(CAPACITY);
  /** A bucket's key is an advertisement, or for withdrawals `~source`. */
  readonly #keys = new Int32Array(CAPACITY);
  readonly #first = new Int32Array(CAPACITY);
  readonly #last = new Int32Array(CAPACITY);
  readonly #nextBucket = new Int32Array(CAPACITY);
  readonly #places = new Int32Array(CAPACITY);
  readonly #index = new Int32Array(2 ** (32 - HASH_SHIFT)).fill(END);
  readonly #firstOfSource = new Int32Array(MAX_SOURCES + 1).fill(END);
  readonly #lastOfSource = new Int32Array(MAX_SOURCES + 1);
  readonly #sources: number[] = [];
  #slotCount = 0;
  #bucketCount = 0;
  #estimate = 0;

  get empty(): boolean {
    return this.#slotCount === 0;
  }

  get full(): boolean {
    return this.#slotCount === CAPACITY || this.#estimate >= TARGET_BYTES;
  }

  get halfFull(): boolean {
    return 2 * this.#slotCount >= CAPACITY || 2 * this.#estimate >= TARGET_BYTES;
  }

  announce(slot: number, advertisement: number, source: number, bytes: number, framing: Framing): void {
    // Attributes that fill most of a message may have to be repeated for every prefix.
    if (2 * bytes > framing.maxMessageBytes) this.#estimate += bytes;
    this.#add(slot, advertisement, source, bytes);
  }

  /** `source` is where the route that goes had come from. */
  withdraw(slot: number, source: number): void {
    this.#add(slot, ~source, source, 0);
  }

  /** Encodes and forgets what was collected. */
  pack(
    table: RouteTable,
    advertisements: AttributePool,
    framing: Framing,
    writer: MessageWriter = this.#writer,
  ): Chunk {
    const ranges = new Map<number, [number, number]>();
    for (const source of this.#sources) {
      const start = writer.size;
      for (let bucket = this.#firstOfSource[source]!; bucket !== END; bucket = this.#nextBucket[bucket]!) {
        this.#writeBucket(writer, bucket, table, advertisements, framing);
        this.#index[this.#places[bucket]!] = END;
      }
      ranges.set(source, [start, writer.size]);
      this.#firstOfSource[source] = END;
    }
    this.#sources.length = this.#slotCount = this.#bucketCount = this.#estimate = 0;
    return { bytes: writer.take(), ranges };
  }

  #writeBucket(
    writer: MessageWriter,
    bucket: number,
    table: RouteTable,
    advertisements: AttributePool,
    framing: Framing,
  ): void {
    const key = this.#keys[bucket]!;
    if (key < 0) writer.beginWithdrawals(framing);
    else writer.beginAnnouncements(framing, advertisements.view, startOf(key), advertisements.endOf(key));
    for (let n = this.#first[bucket]!; n !== END; n = this.#nextSlot[n]!) {
      const slot = this.#slots[n]!;
      writer.add(table.prefixes, framing.addPath ? table.prefix(slot) : slot, slot);
    }
    writer.end();
  }

  #add(slot: number, key: number, source: number, bytes: number): void {
    const n = this.#slotCount++;
    this.#slots[n] = slot;
    this.#nextSlot[n] = END;
    this.#estimate += PREFIX_BYTES;
    const index = this.#index;
    let place = Math.imul(key, 0x9e3779b1) >>> HASH_SHIFT;
    while (index[place] !== END && this.#keys[index[place]!] !== key)
      place = (place + 1) & (index.length - 1);
    let bucket = index[place]!;
    if (bucket === END) {
      bucket = index[place] = this.#addBucket(key, source, place);
      this.#first[bucket] = n;
      this.#estimate += MESSAGE_BYTES + bytes;
    } else this.#nextSlot[this.#last[bucket]!] = n;
    this.#last[bucket] = n;
  }

  #addBucket(key: number, source: number, place: number): number {
    const bucket = this.#bucketCount++;
    this.#keys[bucket] = key;
    this.#places[bucket] = place;
    this.#nextBucket[bucket] = END;
    if (this.#firstOfSource[source] === END) {
      this.#firstOfSource[source] = bucket;
      this.#sources.push(source);
    } else this.#nextBucket[this.#lastOfSource[source]!] = bucket;
    this.#lastOfSource[source] = bucket;
    return bucket;
  }
}
