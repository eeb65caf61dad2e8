import { hostname } from 'node:os';
import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import * as Effect from 'effect/Effect';
import {
  ACTOR_ROLES,
  type ActorLoader,
  type ActorRole,
  type ActorTable,
} from '../../../shared/actor/launch.ts';
import { attempt, CommandError, EXIT_USAGE } from '../failure.ts';
import { untilStopped } from '../until-stopped.ts';

export interface Services {
  readonly actors: ActorTable;
  readonly supervisor: ActorLoader;
}

interface Input {
  readonly config: string;
  readonly role: ActorRole | undefined;
  readonly name: string | undefined;
}

const NAME = /^\w[\w.-]{0,127}$/;

const flags = {
  config: Flag.String('config').pipe(
    Flag.withAlias('c'),
    Flag.withMetavar('FILE'),
    Flag.withDescription('The YAML configuration'),
  ),
  role: Flag.Literals('role', ACTOR_ROLES).pipe(
    Flag.withDescription('Run one actor, against the servers in nats.servers'),
    Flag.withDefault(undefined),
  ),
  name: Flag.String('name').pipe(
    Flag.withMetavar('NAME'),
    Flag.withDescription("That actor's name in the cluster (default: ROLE.HOST.PID)"),
    Flag.withDefault(undefined),
  ),
};

function nameOf({ role, name }: Input): Effect.Effect<string, CommandError> {
  if (name === undefined) return Effect.succeed(role ? `${role}.${hostname()}.${process.pid}` : 'supervisor');
  if (role && NAME.test(name)) return Effect.succeed(name);
  const problem = role
    ? '--name takes up to 128 letters, digits, dots, dashes and underscores, such as edge.1.'
    : '--name names a single actor, so it needs --role.';
  return Effect.fail(new CommandError(problem, EXIT_USAGE));
}

const start = Effect.fnUntraced(function* (services: Services, input: Input) {
  const name = yield* nameOf(input);
  const { loadConfig } = yield* attempt(() => import('../../../shared/config/load.ts'));
  const config = yield* attempt(() => loadConfig(input.config));
  if (input.role && config.nats.servers.length === 0) {
    const problem = `--role needs a bus to meet the other actors on: set nats.servers in ${input.config}.`;
    return yield* Effect.fail(new CommandError(problem));
  }
  const load = input.role ? services.actors[input.role] : services.supervisor;
  if (!load) return yield* Effect.fail(new CommandError(`This build has no ${input.role} actor.`));
  const { actor } = yield* attempt(load);
  yield* actor({ name, config });
  return yield* untilStopped;
}, Effect.scoped);

export function run(services: Services): Command.Command<'run', Input, object, Error> {
  return Command.make('run', flags, (input) => start(services, input)).pipe(
    Command.withDescription('Run a router, or one of its actors'),
    Command.withExamples([
      { command: 'mirrorball run --config router.yaml', description: 'Start everything, NATS included' },
      {
        command: 'mirrorball run --config router.yaml --role rib',
        description: 'Add a partition process to a cluster',
      },
    ]),
  );
}
