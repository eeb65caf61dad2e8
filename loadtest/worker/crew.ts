/**
 * The peers of one worker process. Every worker applies every phase to its own copy of the offers, so all agree on
 * the goal without exchanging a route.
 */
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../shared/telemetry/log.ts';
import { Meter } from '../checker/checker.ts';
import { type Delays, microseconds } from '../checker/delays.ts';
import { Goal } from '../checker/holdings.ts';
import { type Phase, plannedSeconds } from '../scenario/model.ts';
import { Offers } from '../workload/offers.ts';
import type { Table } from '../workload/table.ts';
import { UpdateWriter } from '../workload/update-writer.ts';
import { Client, type Plan } from './client.ts';

/** Counts are since the phase began; times are on the shared clock, in microseconds. */
export interface Status {
  /** Changes are still to be sent, or sessions to be opened. */
  readonly acting: boolean;
  readonly actedAt: number;
  readonly sessions: number;
  readonly wrong: number;
  readonly settledAt: number;
  readonly lastUpdateAt: number;
  readonly routes: number;
  readonly withdrawn: number;
  /** The share of the time that the event loop was not waiting. */
  readonly busy: number;
  readonly failure: string | null;
}

export interface Findings {
  readonly delays: Delays;
  /** One wrong route or missing session, in words. */
  readonly example: string | null;
}

type Action = (startAt: number) => Promise<unknown>;
type PhaseOf<Kind> = Extract<Phase, { do: Kind }>;

/** Fewer than the shortest listen queue among common routers. */
const DIALS_AT_ONCE = 8;
const CHANGES_PER_TURN = 500;
const MAX_QUEUED_BYTES = 1 << 20;

async function sleepUntil(at: number): Promise<void> {
  const waitMs = (at - microseconds()) / 1000;
  await (waitMs > 0 ? sleep(Math.ceil(waitMs)) : nextTurn());
}

export class Crew {
  readonly #plan: Plan;
  readonly #offers: Offers;
  readonly #goal: Goal;
  readonly #writer: UpdateWriter;
  readonly #clients: Map<number, Client>;
  /** The peers from `#failed` up to `#joined` are connected. */
  #failed = 0;
  #joined = 0;
  #meter = new Meter();
  #action: Action = () => Promise.resolve();
  #acting = false;
  #actedAt = 0;
  #failure: string | null = null;
  #utilization = performance.eventLoopUtilization();

  constructor(plan: Plan, table: Table) {
    this.#plan = plan;
    this.#offers = new Offers(table, plan.scenario);
    this.#goal = new Goal(this.#offers, plan.scenario.addPath);
    this.#writer = new UpdateWriter(this.#offers);
    this.#clients = new Map(plan.seats.map((seat) => [seat.peer, new Client(plan, seat, this.#goal)]));
  }

  /** Does all that can be done before the clock starts. */
  prepare(phase: Phase): void {
    const meter = (this.#meter = new Meter());
    const action = this.#actionOf(phase);
    this.#action = (startAt) => {
      meter.changedAt = phase.do === 'churn' ? null : startAt + plannedSeconds(phase) * 1e6;
      return action(startAt);
    };
    this.#goal.update();
    for (const client of this.#clients.values()) client.restart(meter);
  }

  start(startAt: number): void {
    this.#acting = true;
    this.#utilization = performance.eventLoopUtilization();
    void this.#action(startAt)
      .catch((error: unknown) => (this.#failure ??= messageOf(error)))
      .finally(() => ([this.#acting, this.#actedAt] = [false, microseconds()]));
  }

  status(): Status {
    const clients = [...this.#clients.values()];
    const { settledAt, lastUpdateAt, routes, withdrawn } = this.#meter;
    return {
      acting: this.#acting,
      actedAt: this.#actedAt,
      sessions: clients.filter((client) => client.session).length,
      wrong: clients.reduce((sum, client) => sum + (client.checker?.wrong ?? 0), 0),
      settledAt,
      lastUpdateAt,
      routes,
      withdrawn,
      busy: performance.eventLoopUtilization(this.#utilization).utilization,
      failure: clients.find((client) => client.failure)?.failure ?? this.#failure,
    };
  }

  findings(): Findings {
    let example: string | null = null;
    for (const client of this.#clients.values()) example ??= client.explain();
    return { delays: this.#meter.delays, example };
  }

  #among(first: number, end: number): Client[] {
    return [...this.#clients.values()].filter(({ seat }) => seat.peer >= first && seat.peer < end);
  }

  #actionOf(phase: Phase): Action {
    const { peers } = this.#plan.scenario;
    switch (phase.do) {
      case 'load':
        return this.#load();
      case 'join':
        return this.#join(this.#among(this.#joined, (this.#joined += phase.peers)));
      case 'fail': {
        const leaving = this.#among(this.#failed, (this.#failed += phase.peers));
        this.#offers.live.fill(0, 0, this.#failed);
        return async () => leaving.forEach((client) => client.disconnect());
      }
      case 'pause':
        return async () =>
          this.#among(peers - phase.peers, peers).forEach((client) => client.setPaused(true));
      case 'resume':
        return async () => this.#among(0, peers).forEach((client) => client.setPaused(false));
      case 'churn':
        return this.#churn(phase);
      case 'flap':
        return this.#flap(phase);
    }
  }

  #join(waiting: Client[]): Action {
    const dialInTurn = async (): Promise<void> => {
      for (let client = waiting.shift(); client; client = waiting.shift()) {
        await client.connect(this.#meter);
        if (client.seat.peer >= this.#plan.scenario.feeders) await client.sendTable();
      }
    };
    return () => Promise.all(Array.from({ length: DIALS_AT_ONCE }, dialInTurn));
  }

  #load(): Action {
    this.#offers.live.fill(1);
    const feeders = this.#among(0, this.#plan.scenario.feeders);
    const tables = feeders.map(({ seat }) => this.#writer.announcements(seat.peer));
    return () => Promise.all(feeders.map((client, n) => client.sendTable(tables[n])));
  }

  #churn({ rate, seconds }: PhaseOf<'churn'>): Action {
    const changes = this.#offers.churn(Math.ceil(rate * seconds), this.#plan.scenario.seed);
    return async (startAt) => {
      for (let sent = 0, next = changes.next(); !next.done; sent++, next = changes.next()) {
        const due = startAt + (sent * 1e6) / rate;
        if (due > microseconds() || sent % CHANGES_PER_TURN === 0) await sleepUntil(due);
        const session = this.#clients.get(this.#offers.feederOf(next.value.prefix, next.value.rank))?.session;
        if (!session) continue;
        session.send(this.#writer.change(next.value, microseconds() >>> 0));
        if (session.queuedBytes > MAX_QUEUED_BYTES) await session.drained();
      }
    };
  }

  /** The last return brings new attributes, so a router that is still a few flaps behind does not look converged. */
  #flap({ peers, times, seconds, sessions }: PhaseOf<'flap'>): Action {
    const flapping = this.#among(this.#failed, this.#failed + peers);
    const before = flapping.map(({ seat }) => this.#writer.announcements(seat.peer));
    for (let peer = this.#failed; peer < this.#failed + peers; peer++) this.#offers.renew(peer);
    const stepMicroseconds = (seconds * 1e6) / (2 * times - 1);
    const actions = flapping.map((client, n): Action => {
      const [gone, last] = [
        this.#writer.withdrawals(client.seat.peer),
        this.#writer.announcements(client.seat.peer),
      ];
      return async (startAt) => {
        for (let flap = 1; flap <= times; flap++) {
          await sleepUntil(startAt + (2 * flap - 2) * stepMicroseconds);
          if (sessions) client.disconnect();
          else client.session?.send(gone);
          await sleepUntil(startAt + (2 * flap - 1) * stepMicroseconds);
          if (sessions) await client.connect(this.#meter);
          await client.sendTable(flap === times ? last : before[n]);
        }
      };
    });
    return (startAt) => Promise.all(actions.map((action) => action(startAt)));
  }
}
