import * as Effect from 'effect/Effect';
import { ActorError, type Actor } from '../../shared/actor/launch.ts';
import { joinCluster } from '../../shared/bus/join.ts';
import { Control } from '../../shared/control/control.ts';
import { createLogger, messageOf } from '../../shared/telemetry/log.ts';
import { startTelemetry } from '../../shared/telemetry/start.ts';
import { answerCommands } from './commands.ts';
import { Edge } from './edge.ts';
import { forwardIfConfigured } from './forwarding.ts';
import { speakIdrpIfConfigured } from './idrp.ts';
import { measureEdge } from './metrics.ts';
import { answerInspections } from './inspection.ts';
import { answerQueries } from './queries.ts';
import { followConfig, serveRelisten } from './reconfiguration.ts';
import { traceReloads } from './reload-part.ts';
import { serveListener, withWorkers } from './workers.ts';

export const actor: Actor = withWorkers(
  Effect.fnUntraced(function* (launch) {
    const log = createLogger(launch.name, launch.config.log.level);
    const member = yield* joinCluster(launch, 'edge', log);
    const telemetry = yield* startTelemetry(launch, member, log);
    const edge = yield* Effect.acquireRelease(
      Effect.sync(() => new Edge(launch, member, log, telemetry)),
      (running) => Effect.promise(() => running.close()),
    );
    answerQueries(edge);
    measureEdge(edge, telemetry);
    answerInspections(edge);
    const control = new Control(member, launch, log, () => member.id);
    answerCommands(edge, control, log);
    traceReloads(edge, telemetry.tracer, control.config);
    followConfig(member, control, (config) => edge.reconfigure(config));
    control.disabled.onChange((peers) => edge.sessions.peers.disable(peers));
    if (launch.worker) serveListener(edge.sessions);
    yield* Effect.promise(() => control.caughtUp());
    yield* Effect.tryPromise({
      try: () => speakIdrpIfConfigured(edge, control, { log, telemetry }).then(() => edge.listen()),
      catch: (error) => new ActorError(messageOf(error)),
    });
    serveRelisten(member, edge.sessions.listeners);
    if (!launch.worker) yield* forwardIfConfigured({ member, log, telemetry }, control.config);
  }),
);
