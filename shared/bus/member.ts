/** An actor's place in the cluster: it announces itself, keeps the roster, and asks and answers queries. */
import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import type { Config } from '../config/model.ts';
import type { Logger } from '../telemetry/log.ts';
import { Bus } from './bus.ts';
import { claimsSlices } from './claims.ts';
import { configuredLayout, mergeLayouts, scaledLayout } from './layout.ts';
import { hasExited, pidSpace } from './pid-space.ts';
import { BEAT_MS, Pulse, RESTING_BEAT_MS, type Beat } from './pulse.ts';
import type { Queries } from './queries.ts';
import { replaces, Roster, SILENT_AFTER_BEATS, type Presence } from './roster.ts';
import type { ActorView, Role } from './views.ts';

/** How long after connecting the others have had to introduce themselves. */
const INTRODUCTION_MS = 150;
const QUERY_TIMEOUT_MS = 5000;

interface Announcement {
  readonly presence: Presence;
  /** A hello asks everyone to answer now. */
  readonly kind: 'hello' | 'beat' | 'change';
  readonly sentAt: number;
}

/**
 * Actors on the embedded server may rest: all have one supervisor, which sees them die or hang. Elsewhere silence is
 * the only sign of a death, so heartbeats cannot be rare.
 */
function slowestBeatMs({ nats, edge }: Config): number {
  return nats.embedded && 1000 * edge.isolationTime >= SILENT_AFTER_BEATS * RESTING_BEAT_MS
    ? RESTING_BEAT_MS
    : BEAT_MS;
}

export class Member {
  readonly bus: Bus;
  /** Includes this actor. */
  readonly roster: Roster;
  readonly pulse: Pulse;
  readonly #log: Logger;
  readonly #changeHandlers: (() => void)[] = [];
  readonly #beatHandlers: ((beat: Beat) => void)[] = [];
  #self: Presence;
  #introductionTimer: NodeJS.Timeout | undefined;
  #introduced = false;
  #lastEchoAt = -Infinity;
  #graceBeats = 0;

  /** @throws if a credential cannot be read. */
  constructor(config: Config, name: string, role: Role, log: Logger) {
    const startedAt = Date.now();
    this.#log = log;
    this.#self = {
      id: randomBytes(6).toString('hex'),
      name,
      role,
      host: hostname(),
      pid: process.pid,
      pidSpace: pidSpace(),
      startedAt,
      state: claimsSlices(role) ? 'spare' : role === 'edge' ? 'starting' : 'running',
      claim: null,
      // An actor that starts later, perhaps with an outdated file, gives way.
      layout: configuredLayout(config.rib.partitions, -startedAt),
      file: null,
      documents: {},
    };
    this.roster = new Roster(Math.ceil((config.edge.isolationTime * 1000) / slowestBeatMs(config)));
    this.roster.hear(this.#self);
    this.bus = new Bus(config, name, log);
    this.bus.subscribe('presence', (body) => this.#hear(body as Announcement));
    this.bus.subscribe('death', (id) => this.#changedIf(id !== this.id && this.roster.bury(id as string)));
    this.bus.onUp(() => this.#introduce());
    this.pulse = new Pulse(slowestBeatMs(config), (beat) => this.#beat(beat));
  }

  get id(): string {
    return this.#self.id;
  }

  get self(): Presence {
    return this.#self;
  }

  /** Whether the roster can be trusted: the bus is up, and has been for long enough to hear from everyone. */
  get introduced(): boolean {
    return this.#introduced && this.bus.up;
  }

  /** The number of partitions that the configuration or `scale` asks for. */
  get partitions(): number {
    return this.#self.layout.partitions;
  }

  /** Called when the roster or the wanted number of partitions has changed. */
  onChange(handler: () => void): void {
    this.#changeHandlers.push(handler);
  }

  /** Called once a second, with or without the bus; less often while the actor rests. */
  onBeat(handler: (beat: Beat) => void): void {
    this.#beatHandlers.push(handler);
  }

  announce(change: Partial<Pick<Presence, 'state' | 'claim' | 'layout' | 'documents' | 'file'>>): void {
    this.#self = { ...this.#self, ...change };
    this.roster.hear(this.#self);
    this.#send('change');
  }

  scale(partitions: number): void {
    this.announce({ layout: scaledLayout(this.#self.layout, partitions, Date.now()) });
    this.#changedIf(true);
  }

  /** Takes `rib.partitions` from a revision of the cluster's configuration. */
  configurePartitions(partitions: number, revision: number): void {
    const before = this.partitions;
    this.announce({ layout: mergeLayouts(this.#self.layout, configuredLayout(partitions, revision)) });
    this.#changedIf(before !== this.partitions);
  }

  /** Tells the cluster that a process on this host has exited, so that nobody waits for it. */
  reportDeath(pid: number): void {
    for (const other of this.roster.known()) {
      if (other.pid === pid && other.host === this.#self.host && other.pidSpace === this.#self.pidSpace) {
        this.bus.publish('death', other.id);
        this.#changedIf(this.roster.bury(other.id));
      }
    }
  }

  answer<Name extends keyof Queries>(
    name: Name,
    handler: (request: Queries[Name]['request']) => Queries[Name]['reply'] | Promise<Queries[Name]['reply']>,
  ): void {
    this.bus.serve(`query.${this.id}.${name}`, (body) => handler(body as Queries[Name]['request']));
  }

  async ask<Name extends keyof Queries>(
    actorId: string,
    name: Name,
    request: Queries[Name]['request'],
    timeoutMs = QUERY_TIMEOUT_MS,
  ): Promise<Queries[Name]['reply']> {
    return (await this.bus.request(`query.${actorId}.${name}`, request, timeoutMs)) as Queries[Name]['reply'];
  }

  /** This actor, for the `actors` query. */
  view(figures: Partial<Pick<ActorView, 'sessions' | 'prefixes' | 'paths'>> = {}): ActorView {
    const { name, role, host, pid, state, claim, startedAt } = this.#self;
    const { user, system } = process.cpuUsage();
    return {
      name,
      role,
      host,
      pid,
      state,
      since: new Date(startedAt).toISOString(),
      partition: claim && { index: claim.index, count: claim.count },
      sessions: null,
      prefixes: null,
      paths: null,
      memoryBytes: process.memoryUsage.rss(),
      cpuSeconds: (user + system) / 1e6,
      restarts: null,
      lastExit: null,
      ...figures,
    };
  }

  async close(): Promise<void> {
    this.pulse.stop();
    clearTimeout(this.#introductionTimer);
    this.#changeHandlers.length = 0;
    this.bus.publish('death', this.id);
    await this.bus.close();
  }

  #send(kind: Announcement['kind']): void {
    this.bus.publish('presence', {
      presence: this.#self,
      kind,
      sentAt: performance.now(),
    } satisfies Announcement);
  }

  #introduce(): void {
    this.#introduced = false;
    this.#graceBeats = SILENT_AFTER_BEATS;
    this.#send('hello');
  }

  #beat(beat: Beat): void {
    if (!this.introduced) {
      this.pulse.stir();
      this.#send('hello');
    } else if (beat.slow) this.#send('beat');
    for (const handler of this.#beatHandlers) handler(beat);
  }

  #hear({ presence, kind, sentAt }: Announcement): void {
    if (presence.id === this.id) return this.#hearSelf(kind, sentAt);
    if (replaces(presence, this.#self)) {
      this.#log.error('stopping, because a newer actor on this host has the same name', {
        pid: presence.pid,
      });
      process.kill(process.pid, 'SIGTERM');
      return;
    }
    const partitions = this.partitions;
    this.#self = { ...this.#self, layout: mergeLayouts(this.#self.layout, presence.layout) };
    if (kind === 'hello') this.#send('change');
    if (kind !== 'beat') this.pulse.stir();
    this.#changedIf(this.roster.hear(presence) || partitions !== this.partitions);
  }

  /**
   * Others' silence is counted only in beats whose echo came straight back. So nobody is taken for dead because
   * this actor, or the server, was stopped or cut off; and after such a gap the others get time to return.
   */
  #hearSelf(kind: Announcement['kind'], sentAt: number): void {
    if (kind === 'hello') {
      clearTimeout(this.#introductionTimer);
      this.#introductionTimer = setTimeout(() => {
        this.#introduced = true;
        this.#changedIf(true);
      }, INTRODUCTION_MS);
    }
    const now = performance.now();
    if (kind !== 'beat' || now - sentAt > BEAT_MS / 2) return;
    if (now - this.#lastEchoAt > SILENT_AFTER_BEATS * this.pulse.slowestMs)
      this.#graceBeats = SILENT_AFTER_BEATS;
    this.#lastEchoAt = now;
    if (this.#graceBeats-- > 0) return;
    this.roster.hear(this.#self);
    this.#changedIf(this.roster.beat());
    for (const other of this.roster.overdue()) {
      if (other.pidSpace !== null && other.pidSpace === this.#self.pidSpace && hasExited(other.pid)) {
        this.reportDeath(other.pid);
      }
    }
  }

  #changedIf(changed: boolean): void {
    if (!changed) return;
    this.pulse.stir();
    for (const handler of this.#changeHandlers) handler();
  }
}
