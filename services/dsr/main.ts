/** The actor that holds a DSR node's state. Killed, it loses only what the next discovery finds again. */
import * as Effect from 'effect/Effect';
import { type Actor, ActorError } from '../../shared/actor/launch.ts';
import { answerViews } from '../../shared/api/view.ts';
import { joinCluster } from '../../shared/bus/join.ts';
import { Control } from '../../shared/control/control.ts';
import { neighborViews, routeViews, tableSamples } from '../../shared/dsr/views.ts';
import { createLogger } from '../../shared/telemetry/log.ts';
import { startTelemetry } from '../../shared/telemetry/start.ts';
import { Station } from './station.ts';

export const actor: Actor = Effect.fnUntraced(function* (launch) {
  if (!launch.config.dsr)
    return yield* Effect.fail(new ActorError('A dsr actor needs a "dsr" section in the configuration.'));
  const log = createLogger(launch.name, launch.config.log.level);
  const member = yield* joinCluster(launch, 'dsr', log);
  const telemetry = yield* startTelemetry(launch, member, log);
  const station = yield* Effect.acquireRelease(
    Effect.sync(() => new Station({ member, log, telemetry })),
    (running) => Effect.sync(() => running.configure(null)),
  );
  station.configure(launch.config.dsr);
  new Control(member, launch, log).config.onChange(({ dsr }) => station.configure(dsr));
  member.answer('actors', () => [member.view()]);
  telemetry.measure(() => (station.node ? tableSamples(station.node) : []));
  answerViews(member, {
    cache: () => (station.node ? routeViews(station.node) : []),
    neighbors: () => (station.node ? neighborViews(station.node) : []),
  });
});
