import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import { ACTOR_ROLES } from '../../../shared/actor/launch.ts';
import { type RunInput, type Services, start } from '../start.ts';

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
    Flag.withDescription('The name in the cluster, with nats.servers (default: ROLE.HOST.PID, or HOST.PID)'),
    Flag.withDefault(undefined),
  ),
  telemetryListen: Flag.String('telemetry-listen').pipe(
    Flag.withMetavar('ADDRESS'),
    Flag.withDescription(
      "Where to serve this process's /metrics, /healthz and /readyz (default: telemetry.listen)",
    ),
    Flag.withDefault(undefined),
  ),
  watch: Flag.Boolean('watch').pipe(
    Flag.withDescription('Reload when the file changes (default); --no-watch waits for SIGHUP or "reload"'),
    Flag.withDefault(true),
  ),
};

export function run(services: Services): Command.Command<'run', RunInput, object, Error> {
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
