import { startOf, type AttributePool } from '../../rib/attribute-pool.ts';
import { DirtySet } from '../../rib/dirty-set.ts';
import { NONE } from '../../rib/key-table.ts';
import type { RouteTable, Watcher } from '../../rib/route-table.ts';
import { fitsInMessage } from '../update/update-writer.ts';
import { AdjRibOut } from './adj-rib-out.ts';
import type { ExportProfile } from './export-profile.ts';
import { exported, Exporter } from './export.ts';
import { GroupMember } from './group-member.ts';
import type { Packer } from './packer.ts';
import type { PeerOutput } from './peer-output.ts';
import type { Router } from './router.ts';

/**
 * A member drops out of step when more than this waits for it. The buffers are shared, so only members that are stuck
 * at different places add up; the more of those there are, the sooner the next one drops out.
 */
const MAX_QUEUE_BYTES = 8 << 20;
const MIN_QUEUE_BYTES = 1 << 18;
const STUCK_BUDGET_BYTES = 32 << 20;

const SLOTS_PER_STEP = 16_384;

export interface GroupHost {
  readonly router: Router;
  readonly advertisements: AttributePool;
  readonly packer: Packer;
  /** Members that have something to catch up on. */
  readonly lagging: Set<GroupMember>;
  tooLarge(table: RouteTable, row: number): void;
}

/** Peers that are sent the same routes. Each change is exported and encoded once for all of them. */
export class UpdateGroup implements Watcher {
  readonly profile: ExportProfile;
  readonly exporter: Exporter;
  readonly out: AdjRibOut;
  readonly #table: RouteTable;
  readonly #host: GroupHost;
  readonly #dirty = new DirtySet();
  /** By source id. */
  readonly #members = new Map<number, GroupMember>();
  /** Members that wait for End-of-RIB, with the barrier that the group must pass first. */
  readonly #waiting = new Map<GroupMember, number | undefined>();
  readonly #withdrawn: number[] = [];
  /** The last path exported during this step. Neighbouring prefixes mostly share theirs. */
  #lastAttributes = NONE;
  #lastSource = NONE;
  #lastAdvertisement = NONE;

  constructor(table: RouteTable, profile: ExportProfile, host: GroupHost) {
    this.profile = profile;
    this.exporter = new Exporter(profile, host.router);
    this.out = new AdjRibOut(table, host.advertisements, profile);
    this.#table = table;
    this.#host = host;
    if (!profile.open) return;
    table.watch(this);
    for (let slot = 1; slot < this.out.end; slot++) this.#dirty.add(slot);
  }

  get empty(): boolean {
    return this.#members.size === 0;
  }

  changed(row: number, prefix: number): void {
    this.#dirty.add(this.profile.addPath ? row : prefix);
  }

  join(key: string, output: PeerOutput, marksRefresh: boolean): GroupMember {
    const member = new GroupMember(this.out, key, output, marksRefresh);
    this.#members.set(member.source.id, member);
    this.#waiting.set(member, undefined);
    this.#host.lagging.add(member);
    return member;
  }

  leave(member: GroupMember): void {
    this.#members.delete(member.source.id);
    this.#waiting.delete(member);
    this.#host.lagging.delete(member);
    member.close();
  }

  close(): void {
    this.#table.unwatch(this);
    this.out.clear();
  }

  /** Sends one chunk of changes. `loaded` tells that the table is whole. Returns whether there is more. */
  step(loaded: boolean): boolean {
    if (this.#dirty.size > 0) this.#sendChanges();
    if (loaded && this.#waiting.size > 0) this.#releaseWaiting();
    return this.#dirty.size > 0;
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

  #sendChanges(): void {
    const { packer, lagging } = this.#host;
    const inStep: GroupMember[] = [];
    const behind: GroupMember[] = [];
    const limit = Math.max(
      MIN_QUEUE_BYTES,
      Math.min(MAX_QUEUE_BYTES, STUCK_BUDGET_BYTES / (1 + this.#countStuck())),
    );
    for (const member of this.#members.values()) {
      (member.behind || member.output.queuedBytes > limit ? behind : inStep).push(member);
    }
    for (let left = SLOTS_PER_STEP; left > 0 && this.#dirty.size > 0 && !packer.full; left--) {
      const slot = this.#dirty.take();
      const advertisement = this.#advertisementFor(slot);
      if (advertisement !== this.out.get(slot)) this.#change(slot, advertisement, behind, inStep.length > 0);
    }
    if (!packer.empty) {
      const chunk = this.out.pack(packer);
      for (const member of inStep) member.share(chunk);
    }
    for (const member of behind) lagging.add(member);
    for (const slot of this.#withdrawn) this.out.release(slot);
    this.#withdrawn.length = 0;
    this.#remember(NONE, NONE, NONE);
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
    if (moved) this.#missAlone(after, slot, before, after);
    if (unchanged) this.#missAlone(before, slot, before, after);
    else for (let n = 0; n < behind.length; n++) behind[n]!.miss(slot, before, after);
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

  #advertisementFor(slot: number): number {
    const table = this.#table;
    const row = this.profile.addPath ? slot : table.prefixes.has(slot) ? table.best(slot) : NONE;
    const attributes = row === NONE || table.rank(row) >= this.profile.depth ? NONE : table.attributes(row);
    if (attributes === NONE) return NONE;
    const source = table.sourceId(row);
    if (attributes !== this.#lastAttributes || source !== this.#lastSource) {
      this.#remember(attributes, source, this.#export(row, attributes, source));
    }
    return this.#lastAdvertisement;
  }

  #export(row: number, attributes: number, source: number): number {
    const { pool } = this.#table;
    if (this.exporter.refusal(pool.view, startOf(attributes)) !== undefined) return NONE;
    const length = this.exporter.write(pool.view, startOf(attributes), pool.endOf(attributes), source);
    if (fitsInMessage(exported, 0, length, this.profile))
      return this.#host.advertisements.intern(exported, 0, length);
    this.#host.tooLarge(this.#table, row);
    return NONE;
  }

  #remember(attributes: number, source: number, advertisement: number): void {
    this.#host.advertisements.release(this.#lastAdvertisement);
    this.#lastAttributes = attributes;
    this.#lastSource = source;
    this.#lastAdvertisement = advertisement;
  }
}
