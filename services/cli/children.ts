/** For commands that start processes or make namespaces, and must not exit before those are gone. */
import { realpathSync } from 'node:fs';
import * as Effect from 'effect/Effect';
import type { Command } from '../../shared/linux/namespace.ts';
import { attempt, type CommandError } from './failure.ts';

/** The command that runs this program again. */
export function selfCommand(): Command {
  return [process.execPath, ...process.execArgv, realpathSync(process.argv[1]!)];
}

/** Like `attempt`, but after Ctrl-C, SIGTERM or a closed terminal it waits for the work to clean up. */
export function attemptAndCleanUp<A>(
  work: (signal: AbortSignal) => Promise<A>,
): Effect.Effect<A, CommandError> {
  let running: Promise<unknown> = Promise.resolve();
  return attempt((signal) => {
    process.on('SIGHUP', () => process.kill(process.pid, 'SIGTERM'));
    return (running = work(signal));
  }).pipe(Effect.ensuring(Effect.promise(() => running.catch(() => {}))));
}
