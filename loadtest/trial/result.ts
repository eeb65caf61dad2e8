/** What a load test found. This is the output of `--json`, so its field names are public. */
import type { Phase, Scenario, Thresholds } from '../scenario/model.ts';

export interface PhaseResult {
  readonly phase: Phase['do'];
  /** On the clock of the timeline. */
  readonly startSeconds: number;
  /** From the first change until every peer was right. */
  readonly seconds: number;
  /** The same from the last change. Only churn and flap make changes over time. */
  readonly convergenceSeconds: number;
  /** Announcements and withdrawals that all peers received together. */
  readonly routes: number;
  readonly routesPerSecond: number | null;
  /** Routes that a peer held and lost. */
  readonly withdrawn: number;
  /** The rate that churn reached. */
  readonly changesPerSecond: number | null;
  readonly delayMs: { readonly p50: number | null; readonly p99: number | null; readonly max: number | null };
  /** These are null where the target's processes are not known. */
  readonly cpuSeconds: number | null;
  readonly memoryMiB: number | null;
  /** In a churn of a minute or more: the mean of the last quarter over that of the second. */
  readonly memoryGrowthPercent: number | null;
  readonly killed: readonly string[];
  /** How busy the busiest worker was, from 0 to 1. */
  readonly testerLoad: number;
  readonly testerIsBottleneck: boolean;
}

export interface Sample {
  readonly seconds: number;
  readonly wrongRoutes: number;
  /** These are totals since the start, but for memory. */
  readonly routes: number;
  readonly processes: Readonly<Record<string, { readonly cpuSeconds: number; readonly memoryMiB: number }>>;
}

export interface ProcessResult {
  readonly name: string;
  readonly cpuSeconds: number;
  readonly peakMemoryMiB: number;
}

export interface TrialResult {
  readonly target: string;
  readonly workers: number;
  readonly prefixes: number;
  readonly attributeSets: number;
  readonly warnings: readonly string[];
  /** Why the run stopped early, and each threshold that it missed. Empty if it passed. */
  readonly failures: readonly string[];
  readonly phases: readonly PhaseResult[];
  readonly cpuSeconds: number | null;
  readonly peakMemoryMiB: number | null;
  /** The busiest first. */
  readonly processes: readonly ProcessResult[];
  readonly timeline: readonly Sample[];
}

export interface Results {
  readonly version: 1;
  readonly passed: boolean;
  readonly startedAt: string;
  readonly host: { readonly cpu: string; readonly cores: number; readonly memoryMiB: number };
  readonly scenario: Scenario;
  readonly runs: readonly TrialResult[];
}

export function round(value: number, decimals: number): number {
  return Number(value.toFixed(decimals));
}

export function totalOf({ processes }: Sample, figure: 'cpuSeconds' | 'memoryMiB'): number {
  return Object.values(processes).reduce((sum, usage) => sum + usage[figure], 0);
}

/** Each threshold that was missed, in words. One that could not be measured is missed too. */
export function missedThresholds(trial: TrialResult, thresholds: Thresholds): string[] {
  const ofPhases = (what: string, figure: (phase: PhaseResult) => number | null): [string, number | null][] =>
    trial.phases.map((phase) => [`${what} of ${phase.phase}`, figure(phase)]);
  const figures: Record<keyof Thresholds, [string, number | null][]> = {
    maxConvergenceSeconds: ofPhases('the convergence time', (phase) => phase.convergenceSeconds),
    maxP99Ms: ofPhases('the p99 delay', (phase) => (phase.phase === 'churn' ? phase.delayMs.p99 : null)),
    minRoutesPerSecond: ofPhases('the rate', (phase) =>
      phase.phase === 'load' ? phase.routesPerSecond : null,
    ),
    maxMemoryGrowthPercent: ofPhases('the memory growth', (phase) => phase.memoryGrowthPercent),
    maxCpuSeconds: [['the CPU time', trial.cpuSeconds]],
    maxMemoryMiB: [['the peak memory', trial.peakMemoryMiB]],
  };
  return Object.entries(figures).flatMap(([name, all]) => {
    const limit = thresholds[name as keyof Thresholds];
    if (limit === undefined) return [];
    const measured = all.filter((entry): entry is [string, number] => entry[1] !== null);
    if (measured.length === 0) return [`${name} is set, but this run does not measure it`];
    return measured
      .filter(([, value]) => (name.startsWith('min') ? value < limit : value > limit))
      .map(([what, value]) => `${what} is ${value}, and ${name} is ${limit}`);
  });
}
