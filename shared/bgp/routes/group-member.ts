import { BitSet } from '../../rib/bit-set.ts';
import { DirtySet } from '../../rib/dirty-set.ts';
import { NONE } from '../../rib/key-table.ts';
import type { Source } from '../../rib/sources.ts';
import { BEGIN_OF_REFRESH, encodeRouteRefresh, END_OF_REFRESH } from '../route-refresh.ts';
import { encodeEndOfRib } from '../update/update-writer.ts';
import type { AdjRibOut } from './adj-rib-out.ts';
import type { Chunk, Packer } from './packer.ts';
import type { PeerOutput } from './peer-output.ts';

const PAST_THE_END = 2 ** 30 - 1;
const DUMP_STEP = 65_536;
/** The peer has a route, but not one that can be relied on. */
const OUTDATED = -1;

/** The same peer in the group that it has come from, which knows what it was sent. */
export interface Predecessor {
  readonly member: GroupMember;
  leave(): void;
}

/**
 * One peer in an update group. In step, it is sent the group's own buffers. When it is new or slow, it notes which
 * slots it has missed, at two bits each, and catches up later from what is current then.
 */
export class GroupMember {
  /** In the group's table, and held by the member. */
  readonly source: Source;
  readonly output: PeerOutput;
  /** Whether it is sent the chunk that the group is making now. */
  inStep = false;
  readonly #out: AdjRibOut;
  readonly #marksRefresh: boolean;
  #predecessor: Predecessor | undefined;
  readonly #missed = new DirtySet();
  /** The missed slots for which the peer has some route. Each is held. */
  readonly #outdated = new BitSet();
  /** For slots from here on, the peer has been sent nothing in this group. */
  #unsentFrom: number;
  #dumpAt: number;
  #refreshWanted = false;
  /** End-of-RIB or the end of a refresh, to follow the dump and what was missed during it. */
  #marker: Uint8Array | undefined;
  #markerBarrier = -1;
  #tableIsWhole = false;

  constructor(
    out: AdjRibOut,
    key: string,
    output: PeerOutput,
    marksRefresh: boolean,
    predecessor?: Predecessor,
  ) {
    this.source = out.table.sources.hold(key);
    this.output = output;
    this.#out = out;
    this.#marksRefresh = marksRefresh;
    this.#predecessor = predecessor;
    this.#unsentFrom = this.#dumpAt = out.size === 0 && !predecessor ? PAST_THE_END : 1;
    this.#marker = predecessor
      ? predecessor.member.#marker
      : (out.dialect?.endOfRib ?? encodeEndOfRib(out.table.family));
    if (predecessor) this.#refreshWanted = predecessor.member.#refreshWanted;
  }

  get behind(): boolean {
    return this.#dumpAt !== PAST_THE_END || this.#missed.size > 0;
  }

  /** Whether `catchUp` has anything to do. */
  get pending(): boolean {
    return this.behind || (this.#tableIsWhole && (this.#marker !== undefined || this.#refreshWanted));
  }

  get size(): number {
    return this.#out.sizeFor(this.source.id);
  }

  get sentEndOfRib(): boolean {
    return this.#marker === undefined;
  }

  /** Returns a test of whether the peer has been sent all that it lacks now. */
  barrier(): () => boolean {
    const barrier = this.#missed.barrier();
    return () => this.#dumpAt === PAST_THE_END && this.#missed.passed(barrier);
  }

  /** The group now has every route that must precede End-of-RIB. */
  tableIsWhole(): void {
    this.#tableIsWhole = true;
  }

  /** Sends the table again, after the dump that is under way (RFC 7313 §4). */
  refresh(): void {
    this.#refreshWanted = true;
  }

  sees(advertisement: number): boolean {
    return advertisement !== NONE && this.#out.sourceOf(advertisement) !== this.source.id;
  }

  share({ bytes, ranges }: Chunk): void {
    const own = ranges.get(this.source.id);
    if (!own) return this.output.send(bytes);
    this.output.send(bytes.subarray(0, own[0]));
    this.output.send(bytes.subarray(own[1]));
  }

  /** The slot's route changes from one source to another; NONE stands for no route. */
  miss(slot: number, before: number, after: number): void {
    if (slot >= this.#unsentFrom) return;
    const own = this.source.id;
    if (this.#missed.add(slot) && before !== NONE && before !== own) {
      this.#outdated.add(slot);
      this.#out.hold(slot);
    }
    if ((after === NONE || after === own) && !this.#outdated.has(slot)) this.#missed.delete(slot);
  }

  /** Sends one chunk of what the peer lacks. */
  catchUp(packer: Packer): void {
    const out = this.#out;
    if (this.#predecessor && out.filling) return;
    const settled: number[] = [];
    // Missed changes go first, but leave the dump half of the chunk.
    while (this.#missed.size > 0 && !(this.#dumpAt === PAST_THE_END ? packer.full : packer.halfFull)) {
      const slot = this.#missed.take();
      if (this.#outdated.delete(slot)) settled.push(slot);
      if (this.sees(out.get(slot))) out.announce(packer, slot, out.get(slot));
      else packer.withdraw(slot, NONE);
    }
    if (this.#dumpAt !== PAST_THE_END) this.#dump(packer);
    if (!packer.empty) this.output.send(out.pack(packer).bytes);
    for (const slot of settled) out.release(slot);
    if (this.#dumpAt !== PAST_THE_END) return;
    this.#dropPredecessor();
    if (this.#tableIsWhole) this.#mark();
  }

  close(): void {
    this.#dropPredecessor();
    const outdated = this.#outdated;
    for (let slot = outdated.next(0); slot >= 0; slot = outdated.next(slot + 1)) this.#out.release(slot);
    this.#out.table.sources.release(this.source);
  }

  #dropPredecessor(): void {
    this.#predecessor?.leave();
    this.#predecessor = undefined;
  }

  /** What the peer has for a slot: an advertisement, NONE or OUTDATED. */
  #held(slot: number): number {
    if (slot >= this.#unsentFrom) return this.#predecessor ? this.#predecessor.member.#held(slot) : NONE;
    if (this.#missed.has(slot)) return this.#outdated.has(slot) ? OUTDATED : NONE;
    const advertisement = this.#out.get(slot);
    if (!this.sees(advertisement)) return NONE;
    // A refresh that is under way has yet to repeat it.
    return slot >= this.#dumpAt ? OUTDATED : advertisement;
  }

  #dump(packer: Packer): void {
    const out = this.#out;
    const earlier = this.#predecessor?.member;
    const end = Math.min(out.end, this.#dumpAt + DUMP_STEP);
    let slot = this.#dumpAt;
    for (; slot < end && !packer.full; slot++) {
      const advertisement = out.get(slot);
      const held = earlier ? earlier.#held(slot) : NONE;
      if (!this.sees(advertisement)) {
        if (held !== NONE) packer.withdraw(slot, NONE);
      } else if (
        held === NONE ||
        held === OUTDATED ||
        (held !== advertisement && !out.lookAlike(held, advertisement))
      )
        out.announce(packer, slot, advertisement);
    }
    this.#dumpAt = slot < out.end ? slot : PAST_THE_END;
    this.#unsentFrom = Math.max(this.#unsentFrom, this.#dumpAt);
  }

  #mark(): void {
    if (this.#marker) {
      if (this.#markerBarrier < 0) this.#markerBarrier = this.#missed.barrier();
      if (!this.#missed.passed(this.#markerBarrier)) return;
      this.output.send(this.#marker);
      this.#marker = undefined;
      this.#markerBarrier = -1;
    }
    if (!this.#refreshWanted) return;
    this.#refreshWanted = false;
    this.#dumpAt = 1;
    if (!this.#marksRefresh) return;
    const { dialect, table } = this.#out;
    this.output.send(dialect?.beginOfRefresh ?? encodeRouteRefresh(table.family, BEGIN_OF_REFRESH));
    this.#marker = dialect?.endOfRefresh ?? encodeRouteRefresh(table.family, END_OF_REFRESH);
  }
}
