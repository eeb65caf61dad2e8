import { expect, test } from 'vitest';
import { campaign } from './campaign.ts';
import { Case, runCase } from './case.ts';
import { TARGETS } from './targets.ts';

const seed = Number(process.env.SEED ?? 1);

test.each(Object.entries(TARGETS))('%s bears damaged input', async (name, cases) => {
  const { fuzz } = await import(`./targets/${name}.ts`);
  const tally = { cases: 0, inputs: 0, accepted: 0 };
  for (let index = 0; index < cases; index++) {
    await runCase(fuzz, new Case(seed, index, tally)).catch((cause) => {
      throw new Error(`npm run fuzz -- ${name} --seed ${seed} --case ${index}`, { cause });
    });
  }
  // A target whose inputs all pass, or all fail at the door, tests little.
  expect(tally.accepted / tally.inputs).toBeGreaterThan(0.1);
  expect(tally.accepted / tally.inputs).toBeLessThan(0.95);
});

test.each([
  ['a foreign error', 'run.attempt(RangeError, () => null.field)', /TypeError/],
  ['a loop', 'for (;;);', /hangs/],
  ['a promise that is never kept', 'await new Promise(() => {})', /waits for ever/],
  ['a large allocation', 'globalThis.kept = new ArrayBuffer(2 ** 28)', /allocated 2\d\d MiB/],
])('%s is found, with its case', async (_, planted, fault) => {
  const source = `let n = 0; export async function fuzz(run) { if (n++ === 3) { ${planted} } }`;
  const file = `data:text/javascript,${encodeURIComponent(source)}`;
  const hangSeconds = fault.test('hangs') ? 0.3 : 60;
  const outcome = await campaign({ file, seed, seconds: 60, hangSeconds, first: 0 });
  expect(outcome).toMatchObject({ cases: 3, fault: expect.stringMatching(fault) });
});
