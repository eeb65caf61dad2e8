/** Runs one phase on all workers, and watches it until every peer is right and the target is at rest. */
import { setTimeout as sleep } from 'node:timers/promises';
import { mergeDelays, microseconds, quantileMs } from '../checker/delays.ts';
import { type Phase, plannedSeconds } from '../scenario/model.ts';
import type { Target } from '../target/target.ts';
import type { Status } from '../worker/crew.ts';
import { type PhaseResult, round, totalOf } from './result.ts';
import type { Timeline } from './timeline.ts';
import { callAll, type Worker } from './workers.ts';

const POLL_MS = 100;
/** A phase ends after so long without an UPDATE and with little CPU time, or at last after MAX_REST_SECONDS. */
const REST_SECONDS = 0.3;
const REST_CPU_SHARE = 0.2;
const MAX_REST_SECONDS = 10;
const BOTTLENECK_LOAD = 0.85;
const MIN_BOTTLENECK_SECONDS = 0.5;

export interface Progress {
  readonly target: string;
  readonly phase: string;
  readonly seconds: number;
  /** From 0 to 1. */
  readonly done: number;
  readonly sessions: number;
  readonly routes: number;
  readonly wrong: number;
}

export interface Rig {
  readonly target: Target;
  readonly workers: readonly Worker[];
  readonly timeline: Timeline;
  readonly timeout: number;
  readonly onProgress: (progress: Progress) => void;
}

/** @throws if a session or the target has ended. */
export async function statusOf({ target, workers }: Pick<Rig, 'target' | 'workers'>): Promise<Status> {
  const all = await callAll(workers, 'status', null);
  target.assertRunning();
  const failure = all.find((status) => status.failure !== null)?.failure;
  if (failure) throw new Error(failure);
  type Figure = Exclude<keyof Status, 'acting' | 'failure'>;
  const sum = (figure: Figure): number => all.reduce((total, status) => total + status[figure], 0);
  const max = (figure: Figure): number => Math.max(...all.map((status) => status[figure]));
  return {
    acting: all.some((status) => status.acting),
    actedAt: max('actedAt'),
    sessions: sum('sessions'),
    wrong: sum('wrong'),
    settledAt: max('settledAt'),
    lastUpdateAt: max('lastUpdateAt'),
    routes: sum('routes'),
    withdrawn: sum('withdrawn'),
    busy: max('busy'),
    failure: null,
  };
}

function isConverged({ acting, wrong }: Status): boolean {
  return !acting && wrong === 0;
}

export class PhaseRun {
  readonly #rig: Rig;
  readonly #phase: Phase;
  readonly #label: string;
  readonly #routesBefore: number;
  readonly #killed: string[] = [];
  #startAt = 0;
  #mostWrong = 0;

  constructor(rig: Rig, phase: Phase, label: string) {
    this.#rig = rig;
    this.#phase = phase;
    this.#label = label;
    this.#routesBefore = rig.timeline.samples.at(-1)?.routes ?? 0;
  }

  get #seconds(): number {
    return (microseconds() - this.#startAt) / 1e6;
  }

  async run(): Promise<PhaseResult> {
    const { workers, timeline } = this.#rig;
    await callAll(workers, 'prepare', this.#phase);
    this.#mostWrong = (await statusOf(this.#rig)).wrong;
    const cpuBefore = totalOf(await timeline.sample(this.#mostWrong, this.#routesBefore), 'cpuSeconds');
    this.#startAt = microseconds();
    await callAll(workers, 'start', this.#startAt);
    let [converged, last]: (Status | undefined)[] = [];
    while (!converged || !last || !isConverged(last)) {
      converged = await this.#converge();
      last = await this.#rest();
    }
    if (this.#killed.length > 0 && last.withdrawn > 0) {
      throw new Error(
        `peers lost ${last.withdrawn} valid routes when ${this.#killed.join(', ')} were killed`,
      );
    }
    const sample = await timeline.sample(0, this.#routesBefore + last.routes);
    const measured = Object.keys(sample.processes).length > 0;
    return {
      ...(await this.#figures(last, converged.busy)),
      cpuSeconds: measured ? round(totalOf(sample, 'cpuSeconds') - cpuBefore, 2) : null,
      memoryMiB: measured ? Math.round(totalOf(sample, 'memoryMiB')) : null,
    };
  }

  async #poll(): Promise<Status> {
    const { target, timeline, onProgress } = this.#rig;
    await sleep(POLL_MS);
    this.#killWhatIsDue();
    const status = await statusOf(this.#rig);
    const { sessions, routes, wrong } = status;
    if (timeline.due) await timeline.sample(wrong, this.#routesBefore + routes);
    this.#mostWrong = Math.max(this.#mostWrong, wrong, 1);
    const done = isConverged(status) ? 1 : Math.min(0.99, this.#shareDone(status));
    onProgress({
      target: target.name,
      phase: this.#label,
      seconds: this.#seconds,
      done,
      sessions,
      routes,
      wrong,
    });
    return status;
  }

  #shareDone({ sessions, wrong }: Status): number {
    const phase = this.#phase;
    if (phase.do === 'join' && sessions < phase.peers) return sessions / phase.peers;
    return plannedSeconds(phase) > 0 ? this.#seconds / plannedSeconds(phase) : 1 - wrong / this.#mostWrong;
  }

  #killWhatIsDue(): void {
    if (this.#phase.do !== 'churn') return;
    const { kill, seconds } = this.#phase;
    const victim = kill[this.#killed.length];
    if (!victim || this.#seconds < (seconds * (this.#killed.length + 1)) / (kill.length + 1)) return;
    // Keeps the CPU time that the victim has used.
    this.#rig.timeline.usage.cpuSeconds();
    const name = this.#rig.target.kill?.(victim);
    if (name) this.#killed.push(name);
  }

  async #converge(): Promise<Status> {
    const { workers, timeout } = this.#rig;
    const kills = this.#phase.do === 'churn' ? this.#phase.kill : [];
    for (;;) {
      const status = await this.#poll();
      const spared = kills[this.#killed.length];
      if (isConverged(status) && !spared) return status;
      if (this.#seconds < plannedSeconds(this.#phase) + timeout) continue;
      const example = (await callAll(workers, 'findings', null)).find((found) => found.example)?.example;
      const unfinished = spared
        ? `found no ${spared} to kill`
        : 'the target has not taken all that the peers have to send';
      throw new Error(
        `not converged after ${timeout} s, with ${status.wrong} wrong routes: ${example ?? unfinished}`,
      );
    }
  }

  /** Waits out what the target still does, which counts as its CPU time and may yet spoil a route. */
  async #rest(): Promise<Status> {
    const { usage } = this.#rig.timeline;
    for (const deadline = this.#seconds + MAX_REST_SECONDS; ;) {
      const [since, cpuBefore] = [microseconds(), usage.cpuSeconds()];
      let status = await this.#poll();
      while (microseconds() - since < REST_SECONDS * 1e6) status = await this.#poll();
      const idle = usage.cpuSeconds() - cpuBefore < REST_SECONDS * REST_CPU_SHARE;
      if (!isConverged(status) || (idle && status.lastUpdateAt < since) || this.#seconds > deadline)
        return status;
    }
  }

  async #figures(status: Status, busy: number): Promise<Omit<PhaseResult, 'cpuSeconds' | 'memoryMiB'>> {
    const [phase, { workers, timeline }] = [this.#phase, this.#rig];
    const delays = mergeDelays((await callAll(workers, 'findings', null)).map((found) => found.delays));
    const delayMs = (share: number): number | null => {
      const delay = quantileMs(delays, share);
      return delay && round(delay, 3);
    };
    const seconds = Math.max(0, status.settledAt - this.#startAt) / 1e6;
    const actedSeconds = (status.actedAt - this.#startAt) / 1e6;
    const startSeconds = timeline.secondsAt(this.#startAt);
    const churn = phase.do === 'churn' ? phase : null;
    return {
      phase: phase.do,
      startSeconds,
      seconds: round(seconds, 3),
      convergenceSeconds: round(Math.max(0, seconds - (churn ? actedSeconds : plannedSeconds(phase))), 3),
      routes: status.routes,
      routesPerSecond: seconds > 0 ? Math.round(status.routes / seconds) : null,
      withdrawn: status.withdrawn,
      changesPerSecond:
        churn && Math.round((churn.rate * churn.seconds) / Math.max(churn.seconds, actedSeconds)),
      delayMs: { p50: delayMs(0.5), p99: delayMs(0.99), max: delayMs(1) },
      memoryGrowthPercent: churn && timeline.memoryGrowthPercent(startSeconds, churn.seconds),
      killed: this.#killed,
      testerLoad: round(busy, 2),
      testerIsBottleneck: busy > BOTTLENECK_LOAD && seconds > MIN_BOTTLENECK_SECONDS,
    };
  }
}
