/** The words and tables that the terminal and the HTML report have in common. */
import type { Scenario } from '../scenario/model.ts';
import type { PhaseResult, ProcessResult, Results, TrialResult } from '../trial/result.ts';

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => string | null;
  readonly align?: 'right';
}

export type PhaseRow = PhaseResult & { readonly target: string };
export type ProcessRow = ProcessResult & { readonly target: string };

export function count(value: number): string {
  return Math.round(value).toLocaleString('en-US');
}

/** With about three digits that matter. */
export function figure(value: number): string {
  const size = Math.abs(value);
  return size >= 100 ? count(value) : value.toFixed(size >= 10 ? 1 : 2);
}

function numbers<Row>(title: string, value: (row: Row) => number | null, format = figure): Column<Row> {
  const cell = (row: Row): string | null => (value(row) === null ? null : format(value(row)!));
  return { title, cell, align: 'right' };
}

export const PHASE_COLUMNS: readonly Column<PhaseRow>[] = [
  { title: 'PHASE', cell: (row) => row.phase + (row.testerIsBottleneck ? '*' : '') },
  { title: 'TARGET', cell: (row) => row.target },
  numbers('CONVERGED S', (row) => row.convergenceSeconds),
  numbers('ROUTES', (row) => row.routes, count),
  numbers('ROUTES/S', (row) => row.routesPerSecond, count),
  numbers('P50 MS', (row) => row.delayMs.p50),
  numbers('P99 MS', (row) => row.delayMs.p99),
  numbers('MAX MS', (row) => row.delayMs.max),
  numbers('CPU S', (row) => row.cpuSeconds),
  numbers('MEMORY MIB', (row) => row.memoryMiB, count),
];

export const PROCESS_COLUMNS: readonly Column<ProcessRow>[] = [
  { title: 'TARGET', cell: (row) => row.target },
  { title: 'PROCESS', cell: (row) => row.name },
  numbers('CPU S', (row) => row.cpuSeconds),
  numbers('PEAK MIB', (row) => row.peakMemoryMiB, count),
];

/** Phase by phase, with the targets side by side. */
export function phaseRows({ scenario, runs }: Results): PhaseRow[] {
  return scenario.phases.flatMap((_, n) =>
    runs.flatMap(({ target, phases }) => (phases[n] ? { ...phases[n], target } : [])),
  );
}

export function processRows({ runs }: Results): ProcessRow[] {
  return runs.flatMap(({ target, processes }) => processes.map((process) => ({ ...process, target })));
}

export function describeWorkload(scenario: Scenario, { prefixes, attributeSets }: TrialResult): string {
  const { families, paths, peers, feeders, addPath, seed } = scenario;
  const versions = families.map((family) => `IPv${family[3]}`).join(' and ');
  return (
    `${count(prefixes)} ${versions} prefixes with ${count(attributeSets)} attribute sets, each from ${count(paths)} of ` +
    `${count(feeders)} feeders; ${count(peers)} peers${addPath ? ' with ADD-PATH' : ''}; seed ${seed}`
  );
}

function notesOf(
  phase: PhaseResult,
  { target, workers }: TrialResult,
  scenario: Scenario,
  n: number,
): string[] {
  const { killed, memoryGrowthPercent: growth, changesPerSecond: reached, testerLoad } = phase;
  const asked = scenario.phases[n];
  const notes = [
    killed.length > 0 && `killed ${killed.join(', ')}, and no peer lost a session or a route`,
    growth !== null && `memory changed by ${growth}% from the second quarter to the last`,
    asked?.do === 'churn' &&
      reached! < 0.95 * asked.rate &&
      `only ${count(reached!)} changes a second could be sent`,
    phase.testerIsBottleneck &&
      `* the tester was the bottleneck (a worker was ${Math.round(100 * testerLoad)}% busy), so the target may be ` +
        `faster than shown; with cores to spare, try --workers ${2 * workers}`,
  ];
  return notes.filter((note) => note !== false).map((note) => `${target}, ${phase.phase}: ${note}.`);
}

export function notes({ scenario, runs }: Results): string[] {
  return [
    ...runs[0]!.warnings,
    ...runs.flatMap((run) => run.phases.flatMap((phase, n) => notesOf(phase, run, scenario, n))),
  ];
}

export function failures({ runs }: Results): string[] {
  return runs.flatMap((run) => run.failures.map((failure) => `${run.target}: ${failure}`));
}

export const PASSED = 'Passed: after each phase, every peer held exactly the right routes.';
