import { parseArgs } from 'node:util';
import { campaign } from './campaign.ts';
import { TARGETS } from './targets.ts';

const HANG_SECONDS = 5;
const USAGE = `Usage: npm run fuzz -- ${Object.keys(TARGETS).join('|')} [--seconds N] [--seed S] [--case N]`;

function readArguments() {
  try {
    const text = { type: 'string' } as const;
    const options = { seconds: text, seed: text, case: text };
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    const wrong = Object.entries(values).find(([, value]) => !/^\d+$/.test(value));
    if (wrong) throw new Error(`--${wrong[0]} takes a whole number.`);
    if (positionals.length !== 1 || !Object.hasOwn(TARGETS, positionals[0]!))
      throw new Error('Name one target.');
    return { name: positionals[0], ...values };
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    return process.exit(2);
  }
}

const { name, seconds = 10, seed = 1, case: only } = readArguments();
const first = Number(only ?? 0);
const outcome = await campaign({
  file: new URL(`targets/${name}.ts`, import.meta.url).href,
  seed: Number(seed),
  seconds: Number(seconds),
  hangSeconds: HANG_SECONDS,
  first,
  onInput: only ? (input) => console.log(Buffer.from(input).toString('hex')) : undefined,
});
const share = ((100 * outcome.accepted) / (outcome.inputs || 1)).toFixed(1);
console.log(
  `${name}, seed ${seed}: ${outcome.inputs} inputs in ${outcome.cases} cases and ` +
    `${outcome.seconds.toFixed(0)} s of CPU time, ${share}% accepted, ${outcome.fault ? 'then a fault:' : 'no fault'}`,
);
if (outcome.fault) {
  console.log(`${outcome.fault}\nTo repeat it and see its inputs:`);
  console.log(`npm run fuzz -- ${name} --seed ${seed} --case ${first + outcome.cases}`);
  process.exitCode = 1;
}
