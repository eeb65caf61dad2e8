/** Every command, in the order of `--help`. Handlers import their heavy code when they run. */
import * as Command from 'effect/cli/Command';
import { announce, withdraw } from './commands/announce.ts';
import { check } from './commands/check.ts';
import { demo } from './commands/demo.ts';
import { dump } from './commands/dump.ts';
import { explain } from './commands/explain.ts';
import { diff } from './commands/diff.ts';
import { idpr } from './commands/idpr.ts';
import { lab } from './commands/lab.ts';
import { loadtest } from './commands/loadtest.ts';
import { mrt } from './commands/mrt.ts';
import { peer } from './commands/peer.ts';
import { reload } from './commands/reload.ts';
import { policy } from './commands/policy.ts';
import { replay } from './commands/replay.ts';
import { run } from './commands/run.ts';
import { scale } from './commands/scale.ts';
import { show } from './commands/show.ts';
import { simulate } from './commands/simulate.ts';
import { trace } from './commands/trace.ts';
import { watch } from './commands/watch.ts';
import type { Services } from './start.ts';

export function mirrorball(
  services: Services,
): Command.Command<'mirrorball', object, object, unknown, Command.Environment> {
  return Command.make('mirrorball').pipe(
    Command.withDescription('A BGP route reflector made of actor processes on NATS'),
    Command.withExamples([
      { command: 'mirrorball demo', description: 'Watch a router reflect a generated table' },
      { command: 'mirrorball run --config router.yaml', description: 'Start a router' },
    ]),
    // prettier-ignore
    Command.withSubcommands([
      demo,
      run(services),
      check,
      diff,
      reload,
      policy,
      show,
      trace,
      explain,
      idpr,
      watch,
      dump,
      peer,
      announce,
      withdraw,
      scale,
      mrt,
      replay,
      loadtest,
      lab,
      simulate,
    ]),
  );
}
