/** One scenario against one target. */
import { setMaxListeners } from 'node:events';
import type { Command } from '../../shared/linux/namespace.ts';
import { messageOf } from '../../shared/telemetry/log.ts';
import { LIMITS, type Scenario, totalPeers } from '../scenario/model.ts';
import { seatsOf, type Target } from '../target/target.ts';
import type { TableSummary } from '../worker/main.ts';
import { PhaseRun, type Progress, type Rig, statusOf } from './phase.ts';
import type { PhaseResult, TrialResult } from './result.ts';
import { Timeline } from './timeline.ts';
import { UsageMeter } from './usage.ts';
import { Worker } from './workers.ts';

export interface TrialOptions {
  readonly scenario: Scenario;
  /** The command that runs this program. */
  readonly mirrorball: Command;
  readonly workers: number;
  readonly ignoreOtherRoutes: boolean;
  readonly signal: AbortSignal;
  readonly onProgress: (progress: Progress) => void;
}

/** The peers stay connected until it is disposed of. */
export class Trial implements AsyncDisposable {
  readonly #target: Target;
  readonly #options: TrialOptions;
  readonly #workers: readonly Worker[];

  constructor(target: Target, options: TrialOptions) {
    this.#target = target;
    this.#options = options;
    setMaxListeners(2 * LIMITS.workers, options.signal);
    const command = target.peersNamespace?.wrap(options.mirrorball) ?? options.mirrorball;
    const count = Math.min(options.workers, totalPeers(options.scenario));
    this.#workers = Array.from({ length: count }, () => new Worker(command, options.signal));
  }

  /** What the target does wrong is part of the result. Only a workload that cannot be made, or an abort, throws. */
  async run(): Promise<TrialResult> {
    const { scenario, signal, onProgress } = this.#options;
    const table = await this.#setUp();
    const timeline = new Timeline(new UsageMeter(() => this.#target.roots()));
    const rig: Rig = {
      target: this.#target,
      workers: this.#workers,
      timeline,
      timeout: scenario.timeout,
      onProgress,
    };
    const phases: PhaseResult[] = [];
    const failures: string[] = [];
    let label = 'connect';
    try {
      await new PhaseRun(rig, { do: 'join', peers: scenario.peers }, label).run();
      for (const phase of scenario.phases)
        phases.push(await new PhaseRun(rig, phase, (label = phase.do)).run());
    } catch (error) {
      signal.throwIfAborted();
      failures.push(`${label}: ${messageOf(error)}`);
    }
    const [target, workers] = [this.#target.name, this.#workers.length];
    return { target, workers, ...table, failures, phases, ...timeline.totals(), timeline: timeline.samples };
  }

  /** How many routes are wrong right now. @throws if a session or the target has ended. */
  async wrongRoutes(): Promise<number> {
    return (await statusOf({ target: this.#target, workers: this.#workers })).wrong;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker[Symbol.asyncDispose]()));
  }

  async #setUp(): Promise<TableSummary> {
    const { scenario, ignoreOtherRoutes } = this.#options;
    const all = seatsOf(this.#target);
    const summaries = await Promise.all(
      this.#workers.map((worker, n) => {
        const seats = all.filter(({ peer }) => peer % this.#workers.length === n);
        return worker.call('setUp', { scenario, asn: this.#target.asn, ignoreOtherRoutes, seats });
      }),
    );
    return summaries[0]!;
  }
}
