/** What `mirrorball run` does, once its flags are read. */
import { hostname } from 'node:os';
import * as Effect from 'effect/Effect';
import type { ActorLoader, ActorRole, ActorTable } from '../../shared/actor/launch.ts';
import { type Config, DEFAULT_TELEMETRY_PORT } from '../../shared/config/model.ts';
import { parseEndpoint } from '../../shared/net/address.ts';
import { createLogger } from '../../shared/telemetry/log.ts';
import { attempt, CommandError, EXIT_USAGE, stopIsSuccess } from './failure.ts';

export interface Services {
  readonly actors: ActorTable;
  readonly supervisor: ActorLoader;
}

export interface RunInput {
  readonly config: string;
  readonly role: ActorRole | undefined;
  readonly name: string | undefined;
  readonly telemetryListen: string | undefined;
  readonly watch: boolean;
}

const NAME = /^\w[\w.-]{0,127}$/;

/** On a shared bus there may be several supervisors, even on one host. Each passes its `@` part on to its actors. */
function nameOf({ role, name }: RunInput, { nats }: Config): string {
  const place = `${hostname()}.${process.pid}`;
  if (role) return name ?? `${role}.${place}`;
  return nats.servers.length === 0 ? 'supervisor' : `supervisor@${name ?? place}`;
}

/** Fails if the servers refuse us. If none answers, it gives the wait for one, which can fail in the same way. */
const contactBus = Effect.fnUntraced(function* (name: string, { nats, log: { level } }: Config) {
  if (nats.servers.length === 0) return Effect.void;
  const { awaitBus, tryBus } = yield* attempt(() => import('../../shared/bus/first-contact.ts'));
  const log = createLogger(name, level);
  if (yield* attempt(() => tryBus(nats, name, log))) return Effect.void;
  return attempt((signal) => awaitBus(nats, name, log, signal));
});

export const start = Effect.fnUntraced(function* (services: Services, input: RunInput) {
  stopIsSuccess();
  if (input.name !== undefined && !NAME.test(input.name)) {
    const problem = '--name takes up to 128 letters, digits, dots, dashes and underscores, such as edge.1.';
    return yield* Effect.fail(new CommandError(problem, EXIT_USAGE));
  }
  const { ConfigSource } = yield* attempt(() => import('../../shared/config/source.ts'));
  const source = new ConfigSource(input.config, input.watch);
  process.on('SIGHUP', () => source.order());
  const config = yield* attempt(() => source.load());
  if ((input.role ?? input.name) && config.nats.servers.length === 0) {
    const problem = `${input.role ? '--role' : '--name'} needs a bus to meet the other actors on: set nats.servers in ${input.config}.`;
    return yield* Effect.fail(new CommandError(problem));
  }
  const probes =
    input.telemetryListen === undefined
      ? config.telemetry.listen
      : parseEndpoint(input.telemetryListen, DEFAULT_TELEMETRY_PORT);
  if (probes === undefined) {
    const problem = '--telemetry-listen takes an address and a port, such as 127.0.0.1:8180.';
    return yield* Effect.fail(new CommandError(problem, EXIT_USAGE));
  }
  const load = input.role ? services.actors[input.role] : services.supervisor;
  if (!load) return yield* Effect.fail(new CommandError(`This build has no ${input.role} actor.`));
  const { actor } = yield* attempt(load);
  const name = nameOf(input, config);
  const busReached = yield* contactBus(name, config);
  yield* actor({ name, config, source });
  if (probes) {
    const { serveProbes } = yield* attempt(() => import('../../shared/telemetry/start.ts'));
    yield* serveProbes(probes);
  }
  return yield* Effect.andThen(busReached, Effect.never);
}, Effect.scoped);
