import { writeFile } from 'node:fs/promises';
import { durationSyntax, integerSyntax } from '../../../shared/config/read/scalars.ts';
import { CLASSIC, CLASSIC_PAUSES, type Run, type Scenario } from '../../../shared/dsr/simulation/scenario.ts';
import { simulate } from '../../../shared/dsr/simulation/simulation.ts';
import type { SimulateInput } from '../commands/simulate.ts';
import { checkWritable, read, refuse } from '../flag-values.ts';
import { write } from '../output.ts';
import { tableFormatter } from '../table.ts';
import { COLUMNS, describe, htmlReport } from './report.ts';

const FORMAT = 1;
const MAX_PAUSES = 32;
const DAY = 86_400;
/** Each is remembered until the end of its run. */
const MAX_PACKETS = 5_000_000;
const SYNTAX = {
  nodes: integerSyntax(2, 500),
  width: integerSyntax(10, 100_000),
  height: integerSyntax(10, 100_000),
  range: integerSyntax(1, 100_000),
  speed: integerSyntax(1, 1000),
  sources: integerSyntax(1, 500),
  rate: integerSyntax(1, 1000),
  bytes: integerSyntax(4, 1372),
  seconds: durationSyntax(1, DAY),
  seed: integerSyntax(0, 0xffff_ffff),
};

function scenarioOf(input: SimulateInput): Scenario {
  const scenario = { ...CLASSIC, acknowledgements: input.acknowledgements };
  for (const flag of Object.keys(SYNTAX) as (keyof typeof SYNTAX)[])
    scenario[flag] = read(flag, input[flag], SYNTAX[flag]) ?? CLASSIC[flag];
  if (input.sources === undefined) scenario.sources = Math.min(scenario.sources, scenario.nodes);
  const { nodes, sources, rate, seconds } = scenario;
  if (sources > nodes)
    refuse(`--sources: there are only ${nodes} nodes. Give fewer sources, or more --nodes.`);
  if (sources * rate * seconds > MAX_PACKETS)
    refuse(`A run may send ${MAX_PACKETS} packets. Lower --sources, --rate or --seconds.`);
  return scenario;
}

function pausesOf({ pause }: SimulateInput): readonly number[] {
  const pauses = pause?.split(',').map((text) => read('pause', text.trim(), durationSyntax(0, DAY))!);
  if (pauses && pauses.length > MAX_PAUSES) refuse(`--pause: give at most ${MAX_PAUSES} times.`);
  return pauses?.sort((a, b) => a - b) ?? CLASSIC_PAUSES;
}

export async function runSimulation(input: SimulateInput, signal: AbortSignal): Promise<void> {
  const [scenario, pauses] = [scenarioOf(input), pausesOf(input)];
  if (input.report !== undefined) await checkWritable(input.report);
  const [runs, format] = [[] as Run[], tableFormatter(COLUMNS)];
  if (!input.json) await write(`${describe(scenario)}\n\n${format([])}`);
  for (const pause of pauses) {
    runs.push(await simulate(scenario, pause, signal));
    if (!input.json) await write(format(runs.slice(-1)));
  }
  if (input.report !== undefined) await writeFile(input.report, htmlReport(scenario, runs));
  if (input.json) await write(`${JSON.stringify({ version: FORMAT, scenario, runs })}\n`);
}
