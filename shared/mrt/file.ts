/** A dump by its name on the command line. */
import { createReadStream } from 'node:fs';
import type { Entry } from './entry.ts';
import { UnreadableDump, type Warn } from './problem.ts';
import { readDump } from './reader.ts';

const FILE_PROBLEMS: Record<string, string> = {
  ENOENT: 'no such file',
  EISDIR: 'it is a directory; name a dump inside it',
  EACCES: 'permission denied',
};

/** Reads a file, or standard input for `-`. Every warning and error starts with the name. */
export async function* readDumpFile(path: string, warn: Warn): AsyncGenerator<Entry[]> {
  const name = path === '-' ? 'standard input' : path;
  try {
    yield* readDump(path === '-' ? process.stdin : createReadStream(path), (message) =>
      warn(`${name}: ${message}.`),
    );
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === undefined && !(error instanceof UnreadableDump)) throw error;
    throw new UnreadableDump(`${name}: ${FILE_PROBLEMS[code ?? ''] ?? message}.`);
  }
}
