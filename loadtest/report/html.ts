/** The report of a load test. */
import { type Results, type Sample, totalOf, type TrialResult } from '../trial/result.ts';
import { element, htmlPage, plots, table } from './page.ts';
import { barPlot, linePlot, type Series } from './plot.ts';
import {
  count,
  describeWorkload,
  failures,
  notes,
  PASSED,
  PHASE_COLUMNS,
  phaseRows,
  PROCESS_COLUMNS,
  processRows,
} from './summary.ts';

const MAX_PROCESS_LINES = 12;
/** CPU time comes in ticks of 10 ms, so a rate over a shorter time is mostly noise. */
const MIN_RATE_SECONDS = 0.25;

function levelOf(name: string, samples: readonly Sample[], value: (sample: Sample) => number): Series {
  return { name, points: samples.map((sample) => [sample.seconds, value(sample)]) };
}

/** A step for each stretch between two samples. */
function rateOf(name: string, samples: readonly Sample[], total: (sample: Sample) => number): Series {
  const points: [number, number][] = [];
  let from = samples[0]!;
  for (const to of samples) {
    if (to.seconds - from.seconds < MIN_RATE_SECONDS) continue;
    const rate = (total(to) - total(from)) / (to.seconds - from.seconds);
    points.push([from.seconds, rate], [to.seconds, rate]);
    from = to;
  }
  return { name, points };
}

function overTime({ target, timeline, phases, processes }: TrialResult): string {
  if (timeline.length === 0) return '';
  const marks = phases.map(({ phase, startSeconds }) => ({ name: phase, value: startSeconds }));
  const names = processes.length > 1 ? processes.slice(0, MAX_PROCESS_LINES).map(({ name }) => name) : [];
  const byProcess = (series: typeof levelOf, figure: 'cpuSeconds' | 'memoryMiB'): Series[] => [
    series('all', timeline, (sample) => totalOf(sample, figure)),
    ...names.map((name) => series(name, timeline, (sample) => sample.processes[name]?.[figure] ?? 0)),
  ];
  const figures = [
    linePlot(
      'Routes not yet right, over all peers',
      [levelOf('routes', timeline, (at) => at.wrongRoutes)],
      marks,
    ),
    linePlot('Routes received a second', [rateOf('routes', timeline, (at) => at.routes)], marks),
  ];
  if (processes.length > 0) {
    figures.push(
      linePlot('CPU, in cores', byProcess(rateOf, 'cpuSeconds'), marks),
      linePlot('Memory (PSS), in MiB', byProcess(levelOf, 'memoryMiB'), marks),
    );
  }
  return element('h2', `${target} over time`) + plots(figures);
}

function sideBySide({ scenario, runs }: Results): string {
  const compare = (title: string, value: (run: TrialResult) => number | null | undefined): string[] => {
    const bars = runs.flatMap((run) => (value(run) == null ? [] : { name: run.target, value: value(run)! }));
    return bars.length > 1 ? [barPlot(title, bars)] : [];
  };
  const finished = runs.filter(({ phases }) => phases.length === scenario.phases.length);
  const figures = [
    ...scenario.phases.flatMap((phase, n) =>
      phase.do === 'churn'
        ? compare('churn: p99 delay, in ms', ({ phases }) => phases[n]?.delayMs.p99)
        : compare(`${phase.do}: convergence, in seconds`, ({ phases }) => phases[n]?.convergenceSeconds),
    ),
    ...compare('CPU time, in seconds', (run) => (finished.includes(run) ? run.cpuSeconds : null)),
    ...compare('Peak memory, in MiB', (run) => (finished.includes(run) ? run.peakMemoryMiB : null)),
  ];
  return figures.length > 0 ? element('h2', 'Side by side (less is better)') + plots(figures) : '';
}

export function htmlReport(results: Results): string {
  const { scenario, runs, host, startedAt, passed } = results;
  const title = `Load test: ${scenario.name}`;
  const processes = table(PROCESS_COLUMNS, processRows(results));
  return htmlPage(title, [
    element('p', `${describeWorkload(scenario, runs[0]!)}.`),
    element('p', `${startedAt}, on ${host.cores} cores (${host.cpu}) and ${count(host.memoryMiB)} MiB.`),
    ...(passed
      ? [element('p', PASSED, 'passed')]
      : failures(results).map((line) => element('p', line, 'failed'))),
    table(PHASE_COLUMNS, phaseRows(results)),
    ...notes(results).map((note) => element('p', note)),
    sideBySide(results),
    ...runs.map(overTime),
    processes && element('h2', 'Processes') + processes,
  ]);
}
