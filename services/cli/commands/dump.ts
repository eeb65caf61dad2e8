import { createWriteStream } from 'node:fs';
import { realpath, rename, rm, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import * as Effect from 'effect/Effect';
import { OMITTED_TRAILER } from '../../../shared/api/answers.ts';
import { messageOf } from '../../../shared/telemetry/log.ts';
import type { ApiClient } from '../api-client.ts';
import { apiFlags, withApi } from '../api-flags.ts';
import { CommandError, EXIT_USAGE } from '../failure.ts';
import { warn, write } from '../output.ts';

const { json: _json, ...connectionFlags } = apiFlags;
const parameters = {
  file: Argument.String('FILE').pipe(
    Argument.withDescription('Where to write. A name that ends in .gz is compressed. "-" is standard output'),
  ),
  ...connectionFlags,
};

/** An unfinished dump never takes the file's name. `drafts` learns what to remove if the command ends early. */
async function save(chunks: AsyncIterable<Uint8Array>, file: string, drafts: string[]): Promise<void> {
  const existing = await stat(file).catch(() => undefined);
  const target = existing?.isFile() ? await realpath(file) : file;
  // A device or a pipe must not be replaced.
  const draft = existing && !existing.isFile() ? target : `${target}.${process.pid}.part`;
  if (draft !== target) drafts.push(draft);
  const output = createWriteStream(draft, { mode: existing?.mode });
  if (/\.gz$/i.test(file)) await pipeline(chunks, (await import('node:zlib')).createGzip(), output);
  else await pipeline(chunks, output);
  if (draft !== target) await rename(draft, target);
}

async function dumpTo(client: ApiClient, file: string, drafts: string[]): Promise<void> {
  if (file === '-' && process.stdout.isTTY)
    throw new CommandError('MRT is binary: name a file, or pipe it to "mirrorball mrt -".', EXIT_USAGE);
  if (/\.(bz2|xz|zst)$/i.test(file))
    throw new CommandError(
      'Only gzip is written: end the name in .gz, or pipe "-" to a compressor.',
      EXIT_USAGE,
    );
  const { chunks, trailers } = await client.stream('/v1/dump');
  if (file === '-') for await (const chunk of chunks) await write(chunk);
  else {
    await save(chunks, file, drafts).catch((error: unknown) => {
      if (error instanceof CommandError) throw error;
      throw new CommandError(
        `Cannot write ${file}: ${messageOf(error).replace(/^\w+: |, \w+( '.*)?$/g, '')}.`,
      );
    });
  }
  const omitted = Number(trailers()[OMITTED_TRAILER]);
  if (omitted > 0)
    warn(`warning: paths left out, as MRT cannot hold over 65,535 bytes of attributes: ${omitted}`);
}

export const dump = Command.make('dump', parameters, (input) => {
  const drafts: string[] = [];
  return withApi(input, (client) => dumpTo(client, input.file, drafts)).pipe(
    Effect.ensuring(Effect.promise(() => Promise.allSettled(drafts.map((draft) => rm(draft))))),
  );
}).pipe(
  Command.withDescription('Write the routing table as an MRT dump'),
  Command.withExamples([
    { command: 'mirrorball dump rib.mrt.gz', description: 'Save every path, compressed' },
  ]),
);
