/** One HTML file that needs nothing else. */
import { type Results, type Sample, totalOf, type TrialResult } from '../trial/result.ts';
import { barPlot, escapeHtml, linePlot, type Series } from './plot.ts';
import {
  type Column,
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

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 70rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 } h2 { margin-top: 2.5rem }
.passed, .failed { padding: .5rem .8rem; border-left: 4px solid #009e73; background: #009e7318; white-space: pre-wrap }
.failed { border-color: #d55e00; background: #d55e0018 }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .25rem .7rem; text-align: left; border-bottom: 1px solid #8884 }
th { font-size: .75rem; opacity: .7 } .right { text-align: right }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)); gap: 1.5rem 2rem }
figure { margin: 0 } figcaption { font-weight: 600 }
text { font-size: 11px; fill: currentColor; opacity: .75 }
polyline, .legend path { fill: none; stroke-width: 2; stroke-linejoin: round }
.grid { stroke: #8883 } .mark { stroke: #888; stroke-dasharray: 2 3 }
.legend { margin: 0; font-size: .8rem } .legend span { white-space: nowrap; margin-right: .6rem }
.legend svg { width: 16px; margin-right: .3rem }`;

function element(tag: string, text: string, className = ''): string {
  return `<${tag}${className && ` class="${className}"`}>${escapeHtml(text)}</${tag}>`;
}

function table<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): string {
  const head = columns.map(({ title, align }) => element('th', title, align));
  const body = rows.map((row) => columns.map(({ cell, align }) => element('td', cell(row) ?? '-', align)));
  const lines = [head, ...body].map((cells) => `<tr>${cells.join('')}</tr>`);
  return rows.length > 0 ? `<div class="scroll"><table>${lines.join('\n')}</table></div>` : '';
}

function plots(figures: readonly string[]): string {
  return `<div class="plots">${figures.join('\n')}</div>`;
}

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
  return [
    '<!doctype html><html lang="en"><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">`,
    element('title', title),
    `<style>${STYLE}</style>`,
    element('h1', title),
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
    '</html>\n',
  ].join('\n');
}
