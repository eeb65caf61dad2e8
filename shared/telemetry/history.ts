/** The last minutes of an edge's traffic, for plots. Quiet steps take no room. */
import { emptyHistogram, mergeInto, quantile, type Histogram } from './histogram.ts';
import type { HistoryPoint } from './views.ts';

export const STEP_SECONDS = 2;
const STEP_MS = 1000 * STEP_SECONDS;
const STEPS = 300;

export interface Step {
  /** Steps since 1970. */
  readonly index: number;
  updates: number;
  sentBytes: number;
  readonly convergence: Histogram;
}

function emptyStep(index: number): Step {
  return { index, updates: 0, sentBytes: 0, convergence: emptyHistogram() };
}

export class RecentSteps {
  readonly steps: Step[] = [];

  /** The step to add to. */
  at(nowMs: number): Step {
    const index = Math.floor(nowMs / STEP_MS);
    if (this.steps.at(-1)?.index !== index && this.steps.push(emptyStep(index)) > STEPS + 1)
      this.steps.shift();
    return this.steps.at(-1)!;
  }
}

function pointOf({ index, updates, sentBytes, convergence }: Step): HistoryPoint {
  return {
    time: new Date(index * STEP_MS).toISOString(),
    updatesPerSecond: updates / STEP_SECONDS,
    sentBytesPerSecond: sentBytes / STEP_SECONDS,
    convergence:
      convergence.count === 0
        ? null
        : {
            count: convergence.count,
            p50Ms: 1000 * quantile(convergence, 0.5),
            p99Ms: 1000 * quantile(convergence, 0.99),
            maxMs: 1000 * convergence.max,
          },
  };
}

/** Adds up the steps of all edges. The one that is still running is left out. */
export function historyPoints(steps: readonly Step[], nowMs: number): HistoryPoint[] {
  const first = Math.floor(nowMs / STEP_MS) - STEPS;
  const sums = Array.from({ length: STEPS }, (_, n) => emptyStep(first + n));
  for (const step of steps) {
    const sum = sums[step.index - first];
    if (!sum) continue;
    sum.updates += step.updates;
    sum.sentBytes += step.sentBytes;
    mergeInto(sum.convergence, step.convergence);
  }
  return sums.map(pointOf);
}
