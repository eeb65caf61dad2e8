import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import { attempt } from '../failure.ts';
import { warn, write } from '../output.ts';

export const dumpFile = Argument.String('FILE').pipe(
  Argument.withDescription('An MRT dump: plain, gzip or bzip2. "-" is standard input'),
);

async function print(file: string): Promise<void> {
  const { bgpdumpText } = await import('../../../shared/mrt/bgpdump.ts');
  const { readDumpFile } = await import('../../../shared/mrt/file.ts');
  const batches = readDumpFile(file, (message) => warn(`warning: ${message}`));
  for await (const text of bgpdumpText(batches)) await write(Buffer.from(text, 'latin1'));
}

export const mrt = Command.make('mrt', { file: dumpFile }, ({ file }) => attempt(() => print(file))).pipe(
  Command.withDescription('Print an MRT dump, one route a line, as "bgpdump -m" does'),
  Command.withExamples([{ command: 'mirrorball mrt bview.gz', description: 'Print a table' }]),
);
