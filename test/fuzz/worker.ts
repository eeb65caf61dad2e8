/** Runs cases until it is stopped, in a thread that can be ended when one of them hangs. */
import { parentPort, workerData } from 'node:worker_threads';
import { Case, runCase } from './case.ts';

const { file, seed, first, only, counters } = workerData;
const { fuzz } = await import(file);
const tally = { cases: 0, inputs: 0, accepted: 0 };
parentPort!.postMessage('loaded');
do {
  const run = new Case(seed, first + tally.cases, tally);
  if (only) run.onInput = (input) => parentPort!.postMessage(input);
  await runCase(fuzz, run);
  counters.set([++tally.cases, tally.inputs, tally.accepted]);
} while (!only);
