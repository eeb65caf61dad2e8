/** How a command fails: with one sentence and no stack. */
import * as Effect from 'effect/Effect';
import { messageOf } from '../../shared/telemetry/log.ts';

export const EXIT_FAILURE = 1;
export const EXIT_USAGE = 2;

/** Its message says what was wrong, where, and what to do next. A handler may fail with it or throw it. */
export class CommandError extends Error {
  readonly exitCode: number;

  constructor(message: string, exitCode: number = EXIT_FAILURE) {
    super(message);
    this.exitCode = exitCode;
  }
}

/** Runs asynchronous work whose errors are ready to print. Ctrl-C and SIGTERM abort the signal. */
export function attempt<A>(work: (signal: AbortSignal) => Promise<A>): Effect.Effect<A, CommandError> {
  return Effect.tryPromise({
    try: work,
    catch: (error) => (error instanceof CommandError ? error : new CommandError(messageOf(error))),
  });
}

/** For a command that stays up: from here on, Ctrl-C and SIGTERM are how it is meant to end. */
export function stopIsSuccess(): void {
  process.exitCode = 0;
}
