/** Samples of a run over time, and the figures that follow from them. */
import { microseconds } from '../checker/delays.ts';
import { round, type Sample, totalOf, type TrialResult } from './result.ts';
import type { UsageMeter } from './usage.ts';

const FIRST_INTERVAL_SECONDS = 0.5;
/** The interval grows with the run, so that an hour takes a thousand samples. */
const SAMPLES_PER_AGE = 250;
const MIN_GROWTH_SECONDS = 59;

export class Timeline {
  readonly samples: Sample[] = [];
  readonly usage: UsageMeter;
  readonly #startAt = microseconds();

  constructor(usage: UsageMeter) {
    this.usage = usage;
  }

  secondsAt(time: number): number {
    return round((time - this.#startAt) / 1e6, 3);
  }

  get due(): boolean {
    const last = this.samples.at(-1)?.seconds ?? -Infinity;
    return this.secondsAt(microseconds()) >= last + Math.max(FIRST_INTERVAL_SECONDS, last / SAMPLES_PER_AGE);
  }

  async sample(wrongRoutes: number, routes: number): Promise<Sample> {
    const seconds = this.secondsAt(microseconds());
    const processes = [...(await this.usage.read())].map(
      ([name, usage]) =>
        [name, { cpuSeconds: round(usage.cpuSeconds, 2), memoryMiB: round(usage.memoryMiB, 1) }] as const,
    );
    this.samples.push({ seconds, wrongRoutes, routes, processes: Object.fromEntries(processes) });
    return this.samples.at(-1)!;
  }

  /** The first quarter is left out, because heaps and tables are still finding their size. */
  memoryGrowthPercent(start: number, seconds: number): number | null {
    const mean = (quarter: number): number => {
      const within = this.samples.filter(
        (sample) => Math.floor((4 * (sample.seconds - start)) / seconds) === quarter,
      );
      return within.reduce((sum, sample) => sum + totalOf(sample, 'memoryMiB'), 0) / within.length;
    };
    const growth = 100 * (mean(3) / mean(1) - 1);
    return seconds >= MIN_GROWTH_SECONDS && Number.isFinite(growth) ? round(growth, 1) : null;
  }

  totals(): Pick<TrialResult, 'cpuSeconds' | 'peakMemoryMiB' | 'processes'> {
    const last = this.samples.at(-1);
    const peak = (figure: (sample: Sample) => number): number =>
      Math.round(Math.max(...this.samples.map(figure)));
    const processes = Object.entries(last?.processes ?? {}).map(([name, { cpuSeconds }]) => ({
      name,
      cpuSeconds,
      peakMemoryMiB: peak((sample) => sample.processes[name]?.memoryMiB ?? 0),
    }));
    if (!last || processes.length === 0) return { cpuSeconds: null, peakMemoryMiB: null, processes };
    return {
      cpuSeconds: round(totalOf(last, 'cpuSeconds'), 2),
      peakMemoryMiB: peak((sample) => totalOf(sample, 'memoryMiB')),
      processes: processes.sort((a, b) => b.cpuSeconds - a.cpuSeconds),
    };
  }
}
