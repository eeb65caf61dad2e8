/** The supervisor: runs a whole router on one host. */
import * as Effect from 'effect/Effect';
import { type Actor, ActorError } from '../../shared/actor/launch.ts';
import { joinCluster } from '../../shared/bus/join.ts';
import { Control } from '../../shared/control/control.ts';
import { createLogger, messageOf } from '../../shared/telemetry/log.ts';
import { startTelemetry } from '../../shared/telemetry/start.ts';
import { Supervisor } from './supervisor.ts';
import { childSamples } from './view.ts';

export const actor: Actor = Effect.fnUntraced(function* ({ name, config, source }) {
  const log = createLogger(name, config.log.level);
  const supervisor = yield* Effect.acquireRelease(
    Effect.sync(() => new Supervisor(name, config, log)),
    (running) => Effect.promise(() => running.stop()),
  );
  yield* Effect.tryPromise({
    try: () => supervisor.start(),
    catch: (error) => new ActorError(messageOf(error)),
  });
  const launch = { name, config: supervisor.config, source };
  const member = yield* joinCluster(launch, 'supervisor', log);
  supervisor.serve(member, new Control(member, launch, log, () => supervisor.edgeId).config);
  (yield* startTelemetry(launch, member, log)).measure(() => supervisor.children.flatMap(childSamples));
  log.info('started', { routerId: config.router.id, asn: config.router.asn });
});
