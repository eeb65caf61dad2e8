import { formatKey } from '../../net/family.ts';
import { AttributePool } from '../../rib/attribute-pool.ts';
import type { RouteTable } from '../../rib/route-table.ts';
import { preciseNow } from '../../telemetry/clock.ts';
import { rateLimited, type Logger } from '../../telemetry/log.ts';
import type { Outlet } from '../exchange.ts';
import { profileKey, type ExportProfile } from './export-profile.ts';
import type { GroupMember } from './group-member.ts';
import { Packer } from './packer.ts';
import { PeerOutput } from './peer-output.ts';
import { UpdateGroup, type GroupHost } from './update-group.ts';

/** What one step may write. A system call costs as much as copying `WRITE_COST_BYTES`. */
const FLUSH_BYTES = 8 << 20;
const WRITE_COST_BYTES = 1 << 15;
const CATCH_UPS_PER_STEP = 8;
/** A member is given its next chunk only below this. */
const CATCH_UP_BELOW_BYTES = 1 << 18;
/** RFC 4271 §10. */
const MIN_JITTER = 0.75;

export interface Membership {
  readonly group: UpdateGroup;
  readonly member: GroupMember;
}

/** The update groups of an edge, and the order in which they, their slow members and the sockets get their turns. */
export class Outbound {
  writes = 0;
  sentBytes = 0;
  /** When the groups last had their turn, and when and to whom the last write went. */
  exportedMs = 0;
  writtenMs = 0;
  lastWrittenTo: string | null = null;
  readonly #selected: readonly RouteTable[];
  readonly #host: GroupHost;
  readonly #groups = new Map<string, UpdateGroup>();
  readonly #unflushed = new Set<PeerOutput>();

  constructor(selected: readonly RouteTable[], log: Logger) {
    const complaints = rateLimited(log, 10, 60_000);
    this.#selected = selected;
    this.#host = {
      advertisements: new AttributePool(),
      packer: new Packer(),
      jitter: MIN_JITTER + (1 - MIN_JITTER) * Math.random(),
      lagging: new Set(),
      tooLarge: (table, row) =>
        complaints.warn(
          'a route is not advertised to some peers, because its attributes do not fit in a message',
          {
            prefix: formatKey(table.family, table.prefixes.bytes(table.prefix(row))),
            peer: table.source(row).key,
          },
        ),
    };
  }

  /** Whether a round of writes is under way. */
  get flushing(): boolean {
    return this.#unflushed.size > 0;
  }

  /** Returns a test of whether every group has exported the changes so far. */
  barrier(): () => boolean {
    const barriers = Array.from(this.#groups.values(), (group) => group.barrier());
    return () => barriers.every((passed) => passed());
  }

  /** When `work` must run even if nothing changes. */
  get deadline(): number {
    let deadline = Infinity;
    for (const group of this.#groups.values()) deadline = Math.min(deadline, group.deadline);
    return deadline;
  }

  outputTo(peer: string, outlet: Outlet): PeerOutput {
    return new PeerOutput(peer, outlet, this.#unflushed);
  }

  join(profile: ExportProfile, address: string, output: PeerOutput, marksRefresh: boolean): Membership {
    const group = this.#groupFor(profile);
    return { group, member: group.join(address, output, marksRefresh) };
  }

  /** Puts a member into the group of another profile, which sends it only what differs. */
  move(from: Membership, profile: ExportProfile, marksRefresh: boolean): Membership {
    const group = this.#groupFor(profile);
    if (group === from.group) return from;
    const { member } = from;
    from.group.park(member);
    const predecessor = { member, leave: (): void => this.leave(from) };
    return { group, member: group.join(member.source.key, member.output, marksRefresh, predecessor) };
  }

  leave({ group, member }: Membership): void {
    group.leave(member);
    if (!group.empty) return;
    group.close();
    this.#groups.delete(profileKey(group.profile));
  }

  /** The member has been asked for more, or has room for more. */
  resume(member: GroupMember): void {
    if (member.pending) this.#host.lagging.add(member);
  }

  /** Does a slice of what is due. `loaded` tells that the tables are whole. Returns whether there is more. */
  work(loaded: boolean, now: number): boolean {
    let more = false;
    // A round of writes to many peers takes several steps. Changes wait for its end, and so go out in fewer writes.
    if (this.#unflushed.size === 0) {
      for (const group of this.#groups.values()) if (group.step(loaded, now)) more = true;
      this.#catchUp();
      this.exportedMs = preciseNow();
    } else more = true;
    let budget = FLUSH_BYTES;
    for (const output of this.#unflushed) {
      if (budget <= 0) break;
      const bytes = output.flush();
      budget -= bytes + WRITE_COST_BYTES;
      this.writes++;
      this.sentBytes += bytes;
      this.lastWrittenTo = output.peer;
    }
    if (budget < FLUSH_BYTES) this.writtenMs = preciseNow();
    return more || this.#unflushed.size > 0 || this.#host.lagging.size > 0;
  }

  #groupFor(profile: ExportProfile): UpdateGroup {
    const key = profileKey(profile);
    const group =
      this.#groups.get(key) ?? new UpdateGroup(this.#selected[profile.family.index]!, profile, this.#host);
    this.#groups.set(key, group);
    return group;
  }

  /** A member whose socket is full leaves the queue, and `resume` brings it back. */
  #catchUp(): void {
    const { lagging, packer } = this.#host;
    const again: GroupMember[] = [];
    let turns = CATCH_UPS_PER_STEP;
    for (const member of lagging) {
      if (turns <= 0) break;
      lagging.delete(member);
      if (!member.pending || (member.output.blocked && member.output.queuedBytes >= CATCH_UP_BELOW_BYTES))
        continue;
      member.catchUp(packer);
      if (!member.pending) continue;
      again.push(member);
      turns--;
    }
    for (const member of again) lagging.add(member);
  }
}
