import { writeFile } from 'node:fs/promises';
import { type LoadtestOptions, runLoadtest } from '../../../loadtest/loadtest.ts';
import { htmlReport } from '../../../loadtest/report/html.ts';
import {
  describeWorkload,
  failures,
  notes,
  PASSED,
  PHASE_COLUMNS,
  phaseRows,
  PROCESS_COLUMNS,
  processRows,
} from '../../../loadtest/report/summary.ts';
import type { Results } from '../../../loadtest/trial/result.ts';
import { printable } from '../../../shared/telemetry/printable.ts';
import type { LoadtestInput } from '../commands/loadtest.ts';
import { CommandError } from '../failure.ts';
import { checkWritable } from '../flag-values.ts';
import { styled, write } from '../output.ts';
import { tableFormatter } from '../table.ts';
import { optionsOf } from './options.ts';
import { ProgressDisplay } from './progress.ts';

function summaryOf(results: Results): string {
  const [phases, processes] = [phaseRows(results), processRows(results)];
  const blocks = [
    `${printable(results.scenario.name)}: ${describeWorkload(results.scenario, results.runs[0]!)}\n`,
    phases.length > 0 ? tableFormatter(PHASE_COLUMNS)(phases) : '',
    processes.length > 0 ? tableFormatter(PROCESS_COLUMNS)(processes) : '',
    notes(results)
      .map((note) => `${printable(note)}\n`)
      .join(''),
    results.passed ? `${styled('green', PASSED)}\n` : '',
  ];
  return `\n${blocks.filter((block) => block !== '').join('\n')}`;
}

async function runWithProgress(options: Omit<LoadtestOptions, 'onProgress'>): Promise<Results> {
  using display = new ProgressDisplay();
  return await runLoadtest({ ...options, onProgress: display.show });
}

export async function runLoadtestCommand(input: LoadtestInput, signal: AbortSignal): Promise<void> {
  const options = await optionsOf(input);
  if (input.report !== undefined) await checkWritable(input.report);
  const results = await runWithProgress({ ...options, signal });
  if (input.report !== undefined) await writeFile(input.report, htmlReport(results));
  await write(input.json ? `${JSON.stringify(results)}\n` : summaryOf(results));
  if (!results.passed) throw new CommandError(`The load test failed.\n${failures(results).join('\n')}`);
}
