/** The command line: parses it, runs one command, and turns its outcome into an exit code. */
import { constants } from 'node:os';
import * as NodeServices from '@effect/platform-node/NodeServices';
import * as Cause from 'effect/Cause';
import * as CliConfig from 'effect/cli/CliConfig';
import * as CliError from 'effect/cli/CliError';
import * as CliOutput from 'effect/cli/CliOutput';
import * as Command from 'effect/cli/Command';
import * as GlobalFlag from 'effect/cli/GlobalFlag';
import * as Effect from 'effect/Effect';
import * as Exit from 'effect/Exit';
import manifest from '../../package.json' with { type: 'json' };
import { messageOf } from '../../shared/telemetry/log.ts';
import { mirrorball } from './commands.ts';
import type { Services } from './commands/run.ts';
import { CommandError, EXIT_FAILURE, EXIT_USAGE } from './failure.ts';
import { warn, write } from './output.ts';

/** Shells report death by a signal as this plus the signal's number. */
const EXIT_SIGNAL_BASE = 128;

const presenter: CliOutput.Presenter = {
  present(event) {
    if (event._tag === 'Version') return Effect.promise(() => write(`${event.name} ${event.version}\n`));
    if (event._tag === 'Help') return CliOutput.defaultPresenter.present(event);
    const problem = event.errors[0]?.message
      .replace(/\s+Did you mean this\?\s+(\S+)[^]*/, '. Did you mean $1?')
      .replace(/\s+/g, ' ')
      .replace(/(?<![.?])$/, '.');
    return Effect.sync(() => warn(`${problem} See "${event.commandPath.join(' ')} --help".`));
  },
};

function report(error: unknown): number {
  if (CliError.isCliError(error) && error._tag === 'ShowHelp')
    return error.errors.length > 0 ? EXIT_USAGE : 0;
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

export function runCommandLine(services: Services): void {
  handleClosedPipes();
  const fiber = Command.run(mirrorball(services), { version: manifest.version }).pipe(
    Effect.provideService(CliOutput.Presenter, presenter),
    Effect.provideService(CliConfig.CliConfig, {
      builtIns: [GlobalFlag.Help, GlobalFlag.Version, GlobalFlag.Completions],
    }),
    Effect.provide(NodeServices.layer),
    Effect.runFork,
  );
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
