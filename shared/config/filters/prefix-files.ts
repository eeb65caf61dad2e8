/** Reads the files of prefix sets, a slice at a time: the process that reloads may also hold sessions. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { printable } from '../../telemetry/printable.ts';
import type { PolicyConfig, PrefixSetConfig } from '../policy-model.ts';
import { FileError, quoted } from '../read/problem.ts';
import { Refusal } from '../read/shapes.ts';
import { readText } from '../read/text.ts';
import { PrefixRangesBuilder, prefixRangeSyntax } from './prefix-ranges.ts';

const MAX_FILE_BYTES = 128 << 20;
/** In all the files of a configuration. */
const MAX_PREFIXES = 4_000_000;
const MAX_LINE_LENGTH = 4096;
const LINES_PER_SLICE = 4096;
const MAX_FAULTS = 20;

async function readFile(file: string, builder: PrefixRangesBuilder, budget: { left: number }): Promise<void> {
  const text = await readText(file, MAX_FILE_BYTES);
  const faults: string[] = [];
  for (let at = 0, line = 1; at < text.length && faults.length < MAX_FAULTS && budget.left >= 0; line++) {
    const end = text.indexOf('\n', at) + 1 || text.length;
    const [content = ''] = text.slice(at, Math.min(end, at + MAX_LINE_LENGTH)).split(/[#;]/, 1);
    const entry = content.trim().replace(/,$/, '');
    at = end;
    if (line % LINES_PER_SLICE === 0) await nextTurn();
    if (content.length === MAX_LINE_LENGTH)
      faults.push(`${file}:${line}: the line is too long. Write one prefix on each.`);
    if (entry === '' || content.length === MAX_LINE_LENGTH) continue;
    const record =
      prefixRangeSyntax.parse(entry) ??
      new Refusal(`expected ${prefixRangeSyntax.expected}, not ${quoted(entry)}.`);
    if (record instanceof Refusal) faults.push(`${file}:${line}: ${record.message}`);
    else if (--budget.left >= 0) builder.add(record);
    else
      faults.push(
        `${file}:${line}: the files of prefix sets hold more than the limit of ${MAX_PREFIXES} prefixes.`,
      );
  }
  if (faults.length > 0) throw new FileError(faults.map(printable).join('\n'));
}

async function withFiles(set: PrefixSetConfig, budget: { left: number }): Promise<PrefixSetConfig> {
  const builder = new PrefixRangesBuilder(set);
  for (const file of set.files) await readFile(file, builder, budget);
  for (const passes = builder.finish(); ; await nextTurn()) {
    const pass = passes.next();
    if (pass.done) return { ...set, ...pass.value };
  }
}

/** Adds to each set what its files hold. Rejects with a `FileError`. */
export async function readPrefixFiles(policy: PolicyConfig): Promise<PolicyConfig> {
  const budget = { left: MAX_PREFIXES };
  const sets: [string, PrefixSetConfig][] = [];
  for (const [name, set] of Object.entries(policy.prefixSets))
    sets.push([name, set.files.length > 0 ? await withFiles(set, budget) : set]);
  return { ...policy, prefixSets: Object.fromEntries(sets) };
}
