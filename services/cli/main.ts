/** The command line: parses it, runs one command, and turns its outcome into an exit code. */
import * as NodeServices from '@effect/platform-node/NodeServices';
import * as CliConfig from 'effect/cli/CliConfig';
import * as CliError from 'effect/cli/CliError';
import * as CliOutput from 'effect/cli/CliOutput';
import * as Command from 'effect/cli/Command';
import * as GlobalFlag from 'effect/cli/GlobalFlag';
import * as Effect from 'effect/Effect';
import manifest from '../../package.json' with { type: 'json' };
import { mirrorball } from './commands.ts';
import { execute, reportFailure } from './execute.ts';
import { EXIT_USAGE } from './failure.ts';
import { warn, write } from './output.ts';
import type { Services } from './start.ts';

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
  return reportFailure(error);
}

export function runCommandLine(services: Services): void {
  const command = Command.run(mirrorball(services), { version: manifest.version }).pipe(
    Effect.provideService(CliOutput.Presenter, presenter),
    Effect.provideService(CliConfig.CliConfig, {
      builtIns: [GlobalFlag.Help, GlobalFlag.Version, GlobalFlag.Completions],
    }),
    Effect.provide(NodeServices.layer),
  );
  execute(command, report);
}
