import { DirtySet } from '../../rib/dirty-set.ts';
import { NONE } from '../../rib/key-table.ts';
import type { RouteTable, Watcher } from '../../rib/route-table.ts';
import { AdjRibOut } from './adj-rib-out.ts';
import { Advertiser, type AdvertiserHost } from './advertiser.ts';
import type { ExportProfile } from './export-profile.ts';
import { GroupMember, type Predecessor } from './group-member.ts';
import { Pacer } from './pacer.ts';
import type { Packer } from './packer.ts';
import type { PeerOutput } from './peer-output.ts';

/**
 * A member drops out of step when more than this waits for it. The buffers are shared, so only members that are stuck
 * at different places add up; the more of those there are, the sooner the next one drops out.
 */
const MAX_QUEUE_BYTES = 8 << 20;
const MIN_QUEUE_BYTES = 1 << 18;
const STUCK_BUDGET_BYTES = 32 << 20;

const SLOTS_PER_STEP = 16_384;

export interface GroupHost extends AdvertiserHost {
  readonly packer: Packer;
  /** Scales the intervals between advertisements, alike for all peers. */
  readonly jitter: number;
  /** Members that have something to catch up on. */
  readonly lagging: Set<GroupMember>;
}

/** Peers that are sent the same routes. Each change is exported and encoded once for all of them. */
export class UpdateGroup implements Watcher {
  readonly profile: ExportProfile;
  readonly out: AdjRibOut;
  readonly #table: RouteTable;
  readonly #host: GroupHost;
  readonly #dirty = new DirtySet();
  /** By source id. */
  readonly #members = new Map<number, GroupMember>();
  /** Members that wait for End-of-RIB, with the barrier that the group must pass first. */
  readonly #waiting = new Map<GroupMember, number | undefined>();
  readonly #withdrawn: number[] = [];
  /** Members that have moved to another group, which is still sending them the difference. */
  readonly #parked = new Set<GroupMember>();
  readonly #advertiser: Advertiser;
  readonly #pacer: Pacer | undefined;
  #filledAt = 0;

  constructor(table: RouteTable, profile: ExportProfile, host: GroupHost) {
    this.profile = profile;
    this.#advertiser = new Advertiser(table, profile, host);
    this.out = new AdjRibOut(table, host.advertisements, profile, profile.dialect);
    this.#table = table;
    this.#host = host;
    if (!profile.open) return;
    if (profile.pace) this.#pacer = new Pacer(this.out, profile.pace, host.jitter);
    table.watch(this);
    for (let slot = 1; slot < this.out.end; slot++) this.#dirty.add(slot);
    this.#filledAt = this.#dirty.barrier();
    this.out.filling = this.#dirty.size > 0;
  }

  get empty(): boolean {
    return this.#members.size === 0 && this.#parked.size === 0;
  }

  /** When `step` must run even if nothing changes. */
  get deadline(): number {
    return this.#pacer?.deadline ?? Infinity;
  }

  changed(row: number, prefix: number): void {
    this.#dirty.add(this.profile.addPath ? row : prefix);
  }

  /** Returns a test of whether every change so far has been exported. */
  barrier(): () => boolean {
    const barrier = this.#dirty.barrier();
    return () => this.empty || this.#dirty.passed(barrier);
  }

  join(key: string, output: PeerOutput, marksRefresh: boolean, predecessor?: Predecessor): GroupMember {
    const member = new GroupMember(this.out, key, output, marksRefresh, predecessor);
    this.#members.set(member.source.id, member);
    this.#waiting.set(member, undefined);
    this.#host.lagging.add(member);
    return member;
  }

  /** The member is sent nothing more, but goes on noting what it misses until it leaves. */
  park(member: GroupMember): void {
    this.#members.delete(member.source.id);
    this.#waiting.delete(member);
    this.#host.lagging.delete(member);
    this.#parked.add(member);
  }

  leave(member: GroupMember): void {
    if (!this.#parked.has(member)) this.park(member);
    member.close();
    this.#parked.delete(member);
  }

  close(): void {
    this.#table.unwatch(this);
    this.#pacer?.close();
    this.out.clear();
  }

  /** Sends one chunk of changes. `loaded` tells that the table is whole. Returns whether there is more. */
  step(loaded: boolean, now: number): boolean {
    this.#pacer?.expire(now, (slot) => this.#dirty.add(slot));
    if (this.#dirty.size > 0) this.#sendChanges(now);
    if (this.out.filling && this.#dirty.passed(this.#filledAt)) this.out.filling = false;
    if (loaded && this.#waiting.size > 0) this.#releaseWaiting();
    return this.#dirty.size > 0 || this.deadline <= now;
  }

  #releaseWaiting(): void {
    for (const [member, taken] of this.#waiting) {
      const barrier = taken ?? this.#dirty.barrier();
      this.#waiting.set(member, barrier);
      if (!this.#dirty.passed(barrier)) continue;
      this.#waiting.delete(member);
      member.tableIsWhole();
      this.#host.lagging.add(member);
    }
  }

  #sendChanges(now: number): void {
    const { packer, lagging } = this.#host;
    const inStep: GroupMember[] = [];
    const behind: GroupMember[] = [];
    const limit = Math.max(
      MIN_QUEUE_BYTES,
      Math.min(MAX_QUEUE_BYTES, STUCK_BUDGET_BYTES / (1 + this.#countStuck())),
    );
    for (const member of this.#members.values()) {
      member.inStep = !member.behind && member.output.queuedBytes <= limit;
      (member.inStep ? inStep : behind).push(member);
    }
    for (let left = SLOTS_PER_STEP; left > 0 && this.#dirty.size > 0 && !packer.full; left--) {
      const slot = this.#dirty.take();
      const advertisement = this.#advertiser.advertisementFor(slot);
      if (advertisement === this.out.get(slot)) continue;
      const paced = this.#pacer && advertisement !== NONE && !this.#advertiser.unpaced;
      if (paced && !this.#pacer!.admits(slot, this.#advertiser.originatedHere, now)) continue;
      this.#change(slot, advertisement, behind, inStep.length > 0);
    }
    if (!packer.empty) {
      const chunk = this.out.pack(packer);
      for (const member of inStep) member.share(chunk);
    }
    for (const member of behind) lagging.add(member);
    for (const slot of this.#withdrawn) this.out.release(slot);
    this.#withdrawn.length = 0;
    this.#advertiser.finish();
  }

  #countStuck(): number {
    let stuck = 0;
    for (const member of this.#members.values()) if (member.behind && member.output.blocked) stuck++;
    return stuck;
  }

  #change(slot: number, advertisement: number, behind: readonly GroupMember[], shared: boolean): void {
    const out = this.out;
    const earlier = out.get(slot);
    const before = out.sourceOf(earlier);
    const after = out.sourceOf(advertisement);
    const moved = before !== after && before !== NONE && after !== NONE;
    const unchanged = moved && out.lookAlike(earlier, advertisement);
    // The new source must lose the route that it had; and if nothing is sent, the old source must gain this one.
    if (moved && (unchanged || this.#members.get(after)?.inStep)) this.#missAlone(after, slot, before, after);
    if (unchanged) this.#missAlone(before, slot, before, after);
    else for (let n = 0; n < behind.length; n++) behind[n]!.miss(slot, before, after);
    if (this.#parked.size > 0) this.#missParked(slot, before, after, unchanged);
    out.set(slot, advertisement);
    if (advertisement === NONE) this.#withdrawn.push(slot);
    if (unchanged || !shared) return;
    if (advertisement === NONE) this.#host.packer.withdraw(slot, before);
    else out.announce(this.#host.packer, slot, advertisement);
  }

  #missAlone(source: number, slot: number, before: number, after: number): void {
    const member = this.#members.get(source);
    if (!member) return;
    if (!member.behind) this.#host.lagging.add(member);
    member.miss(slot, before, after);
  }

  #missParked(slot: number, before: number, after: number, unchanged: boolean): void {
    for (const member of this.#parked) {
      const { id } = member.source;
      if (!unchanged || id === before || id === after) member.miss(slot, before, after);
    }
  }
}
