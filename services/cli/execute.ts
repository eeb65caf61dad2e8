/** Runs a command as the whole life of the process: its signals, its pipes and its exit code. */
import { constants } from 'node:os';
import * as Cause from 'effect/Cause';
import * as Effect from 'effect/Effect';
import * as Exit from 'effect/Exit';
import { messageOf } from '../../shared/telemetry/log.ts';
import { CommandError, EXIT_FAILURE } from './failure.ts';
import { warn } from './output.ts';

/** Shells report death by a signal as this plus the signal's number. */
const EXIT_SIGNAL_BASE = 128;

export function reportFailure(error: unknown): number {
  warn(messageOf(error));
  return error instanceof CommandError ? error.exitCode : EXIT_FAILURE;
}

function handleClosedPipes(): void {
  process.stderr.on('error', () => {});
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    // The reader, such as `head`, has all that it wants.
    if (error.code === 'EPIPE') process.exit(0);
    warn(`Cannot write the output: ${error.message}.`);
    process.exit(EXIT_FAILURE);
  });
}

function exitWhenFlushed(): void {
  process.stdout.write('', (error) => error ?? process.stderr.write('', () => process.exit()));
}

export function execute(command: Effect.Effect<unknown, unknown>, report = reportFailure): void {
  handleClosedPipes();
  const fiber = Effect.runFork(command);
  let signalled = false;
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.on(signal, () => {
      signalled = true;
      process.exitCode ??= EXIT_SIGNAL_BASE + constants.signals[signal];
      fiber.interruptUnsafe();
    });
  }
  fiber.addObserver((exit) => {
    if (Exit.isFailure(exit) && !Cause.hasInterruptsOnly(exit.cause)) {
      process.exitCode = report(Cause.squash(exit.cause));
    }
    // After a signal, a reader that has stopped reading must not keep the process alive.
    if (signalled) process.exit();
    exitWhenFlushed();
  });
}
