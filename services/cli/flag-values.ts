/** Flags whose values are read with the syntax of the configuration, and refused before anything starts. */
import { access, constants, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { quoted } from '../../shared/config/read/problem.ts';
import { Refusal, type ScalarSyntax } from '../../shared/config/read/shapes.ts';
import { CommandError, EXIT_USAGE } from './failure.ts';

export function refuse(message: string): never {
  throw new CommandError(message, EXIT_USAGE);
}

export function read<T>(
  flag: string,
  text: string | undefined,
  { parse, expected }: ScalarSyntax<T>,
): T | undefined {
  if (text === undefined) return undefined;
  const value = parse(text) ?? new Refusal(`expected ${expected}, not ${quoted(text)}.`);
  return value instanceof Refusal ? refuse(`--${flag}: ${value.message}`) : value;
}

/** Before the run, so that ten minutes are not lost to a typing error. */
export async function checkWritable(file: string): Promise<void> {
  const existing = await stat(file).catch(() => undefined);
  if (existing?.isDirectory()) throw new CommandError(`--report: ${file} is a folder. Name a file.`);
  await access(existing ? file : dirname(file), constants.W_OK).catch(() => {
    throw new CommandError(`--report: cannot write ${file}. Check that its folder exists and is yours.`);
  });
}
