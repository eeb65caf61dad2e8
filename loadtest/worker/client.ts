/** One route reflector client: a session, and the checker of what it receives. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Endpoint } from '../../shared/net/address.ts';
import { familyNamed } from '../../shared/net/family.ts';
import { messageOf } from '../../shared/telemetry/log.ts';
import { Checker, type Meter } from '../checker/checker.ts';
import { microseconds } from '../checker/delays.ts';
import type { Goal } from '../checker/holdings.ts';
import { endOfRib, SessionError, SyntheticPeer } from '../peer/session.ts';
import type { Scenario } from '../scenario/model.ts';
import { identifierOf } from '../workload/attributes.ts';

export interface Seat {
  readonly peer: number;
  readonly address: string;
  readonly target: Endpoint;
}

export interface Plan {
  readonly scenario: Scenario;
  readonly asn: number;
  readonly ignoreOtherRoutes: boolean;
  /** The peers of this process. */
  readonly seats: readonly Seat[];
}

/** Many routers turn a peer away for a while after they start, or after its last session. */
const RETRY_FOR_MS = 60_000;
const RETRY_EVERY_MS = 250;

export class Client {
  readonly seat: Seat;
  readonly #plan: Plan;
  readonly #goal: Goal;
  #link: { readonly session: SyntheticPeer; readonly checker: Checker } | null = null;
  #dialling = false;
  #paused = false;
  /** Why the session ended, unless we ended it. */
  failure: string | null = null;

  constructor(plan: Plan, seat: Seat, goal: Goal) {
    this.#plan = plan;
    this.seat = seat;
    this.#goal = goal;
  }

  get session(): SyntheticPeer | undefined {
    return this.#link?.session;
  }

  /** Undefined while the peer is not connected or not reading. */
  get checker(): Checker | undefined {
    return this.#paused ? undefined : this.#link?.checker;
  }

  /** What keeps this peer from being right, in words. */
  explain(): string | null {
    const trouble = this.#dialling
      ? 'gets no session; check that the target accepts it'
      : this.checker?.explain();
    return trouble ? `peer ${this.seat.address} ${trouble}` : null;
  }

  async connect(meter: Meter): Promise<void> {
    const deadline = Date.now() + Math.min(RETRY_FOR_MS, this.#plan.scenario.timeout * 500);
    const checker = new Checker(this.#goal, this.seat.peer, this.#plan.ignoreOtherRoutes, meter);
    this.#dialling = true;
    while (!this.#link) {
      try {
        this.#link = { session: await this.#dial(checker), checker };
      } catch (error) {
        if (!(error instanceof SessionError && error.passing) || Date.now() > deadline) throw error;
        await sleep(RETRY_EVERY_MS);
      }
    }
    this.#dialling = false;
    const lacking = this.#link.session.lacking();
    if (lacking) throw new Error(`the target does not offer ${lacking} to peer ${this.seat.address}`);
  }

  /** Sends a whole table and End-of-RIB, and waits until the kernel has taken them. */
  async sendTable(updates: Uint8Array = new Uint8Array()): Promise<void> {
    this.session?.send(updates);
    for (const name of this.#plan.scenario.families) this.session?.send(endOfRib(familyNamed(name)));
    await this.session?.drained();
  }

  /** Restarts the checker, even that of a paused peer. */
  restart(meter: Meter): void {
    this.#link?.checker.restart(meter);
  }

  setPaused(paused: boolean): void {
    this.#paused = paused;
    if (paused) this.session?.pause();
    else this.session?.resume();
  }

  disconnect(): void {
    this.session?.destroy();
    this.#link = null;
  }

  #dial(checker: Checker): Promise<SyntheticPeer> {
    const { scenario, asn } = this.#plan;
    const { peer, address, target } = this.seat;
    let now = 0;
    return SyntheticPeer.connect(
      {
        target,
        localAddress: address,
        asn,
        identifier: identifierOf(peer),
        families: scenario.families.map(familyNamed),
        addPath: { send: false, receive: scenario.addPath },
      },
      {
        arriving: () => (now = microseconds()),
        update: (bytes, start, end) => checker.update(bytes, start, end, now),
        closed: (error) => (this.failure = messageOf(error)),
      },
    );
  }
}
