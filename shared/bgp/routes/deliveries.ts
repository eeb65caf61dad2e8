/** Follows causes through an edge's update groups and sockets, and reports to their origins. */
import { advance, type Cause } from '../../telemetry/cause.ts';
import { preciseNow } from '../../telemetry/clock.ts';
import type { Tracing } from '../../telemetry/telemetry.ts';
import type { GroupMember } from './group-member.ts';
import type { Outbound } from './outbound.ts';
import type { PeerRoutes } from './peer-routes.ts';

/** For a peer that does not read. Its send hold timer takes much longer. */
const PATIENCE_MS = 30_000;
const CAUSES_PER_REPORT = 128;
const MAX_HELD = 65_536;

/** Causes that go through the edge together. */
interface Wave {
  causes: Cause[];
  readonly arrivedMs: number;
  /** The edge's totals before it. */
  readonly writes: number;
  readonly sentBytes: number;
}

/** A peer that had not been written everything when the rest had. */
interface Straggler {
  readonly session: PeerRoutes;
  readonly member: GroupMember;
  readonly caughtUp: () => boolean;
  /** Once it has caught up: how much of its output the kernel must have taken. */
  bytes?: number;
}

function hasTaken(straggler: Straggler): boolean {
  const { output } = straggler.member;
  // The session has closed, or a reload has moved it to another group.
  if (![...straggler.session.memberships.values()].some(({ member }) => member === straggler.member))
    return true;
  if (straggler.caughtUp()) straggler.bytes ??= output.sentBytes;
  return output.sentBytes - output.queuedBytes >= (straggler.bytes ?? Infinity);
}

/** One wave is exported and one written at a time. What comes meanwhile waits as one, so a flood costs no more. */
export class Deliveries {
  readonly #tracing: Tracing;
  readonly #outbound: Outbound;
  readonly #sessions: ReadonlyMap<string, PeerRoutes>;
  #arrived: Wave | undefined;
  #exporting: { readonly wave: Wave; readonly passed: () => boolean } | undefined;
  #exported: Wave | undefined;
  #writing: { readonly wave: Wave; readonly stragglers: Straggler[]; readonly sinceMs: number } | undefined;
  #slowestPeer: string | undefined;

  constructor(tracing: Tracing, outbound: Outbound, sessions: ReadonlyMap<string, PeerRoutes>) {
    this.#tracing = tracing;
    this.#outbound = outbound;
    this.#sessions = sessions;
  }

  get pending(): boolean {
    return (this.#arrived ?? this.#exporting ?? this.#exported ?? this.#writing) !== undefined;
  }

  add(causes: readonly Cause[]): void {
    const { writes, sentBytes } = this.#outbound;
    const endMs = preciseNow();
    const wave = (this.#arrived ??= { causes: [], arrivedMs: endMs, writes, sentBytes });
    if (wave.causes.length >= MAX_HELD) return;
    for (const cause of causes)
      wave.causes.push(advance(cause, this.#tracing.tracer.place, { name: 'bus', endMs }));
  }

  /** To be called after each slice of the edge's work, except while its copy of the table is being swept. */
  review(): void {
    while (this.#export() || this.#write());
  }

  /** Returns whether a wave moved on. */
  #export(): boolean {
    if (!this.#exporting) {
      if (!this.#arrived) return false;
      this.#exporting = { wave: this.#arrived, passed: this.#outbound.barrier() };
      this.#arrived = undefined;
    }
    const { wave, passed } = this.#exporting;
    if (!passed()) return false;
    this.#exporting = undefined;
    const { causes } = wave;
    const endMs = Math.max(wave.arrivedMs, this.#outbound.exportedMs);
    const step = { name: 'export', endMs, attributes: { causes: causes.length } };
    wave.causes = causes.map((cause) => advance(cause, this.#tracing.tracer.place, step, causes));
    if (!this.#exported) this.#exported = wave;
    else for (const cause of wave.causes) this.#exported.causes.push(cause);
    return true;
  }

  #write(): boolean {
    if (!this.#writing) {
      if (!this.#exported || this.#outbound.flushing) return false;
      this.#writing = { wave: this.#exported, stragglers: this.#stragglers(), sinceMs: preciseNow() };
      this.#exported = this.#slowestPeer = undefined;
    }
    const { wave, stragglers, sinceMs } = this.#writing;
    while (stragglers.length > 0 && hasTaken(stragglers.at(-1)!)) stragglers.pop();
    const stuck = stragglers.length > 0;
    if (stuck) this.#slowestPeer = stragglers.at(-1)!.session.peer.address;
    if (stuck && preciseNow() - sinceMs < PATIENCE_MS) return false;
    this.#writing = undefined;
    this.#report(wave, stuck);
    return true;
  }

  #stragglers(): Straggler[] {
    const stragglers: Straggler[] = [];
    for (const session of this.#sessions.values()) {
      for (const { member } of session.memberships.values()) {
        if (member.behind || member.output.blocked)
          stragglers.push({ session, member, caughtUp: member.barrier() });
      }
    }
    return stragglers;
  }

  #report(wave: Wave, stuck: boolean): void {
    const { place } = this.#tracing.tracer;
    const atMs = preciseNow();
    const writes = this.#outbound.writes - wave.writes;
    const slowestPeer = this.#slowestPeer ?? this.#outbound.lastWrittenTo;
    const writtenMs = this.#slowestPeer ? atMs : this.#outbound.writtenMs;
    const bytes = this.#outbound.sentBytes - wave.sentBytes;
    const attributes = {
      writes,
      bytes,
      ...(slowestPeer !== null && writtenMs >= wave.arrivedMs && { 'peer.slowest': slowestPeer }),
    };
    const byOrigin = new Map<string, Cause[]>();
    for (const cause of wave.causes) {
      if (!byOrigin.has(cause.origin)) byOrigin.set(cause.origin, []);
      byOrigin.get(cause.origin)!.push(advance(cause, place, { name: 'write', endMs: atMs, attributes }));
    }
    for (const [origin, all] of byOrigin) {
      while (all.length > 0) {
        const causes = all.splice(0, CAUSES_PER_REPORT);
        this.#tracing.report(origin, { host: place.host, atMs, slowestPeer, writtenMs, stuck, causes });
      }
    }
  }
}
