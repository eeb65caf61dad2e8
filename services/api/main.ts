/** The HTTP API. It keeps no state: every answer comes from the other actors. */
import * as Effect from 'effect/Effect';
import * as Scope from 'effect/Scope';
import { type Actor, ActorError } from '../../shared/actor/launch.ts';
import { joinCluster } from '../../shared/bus/join.ts';
import { Control } from '../../shared/control/control.ts';
import { formatEndpoint } from '../../shared/net/address.ts';
import { createLogger, messageOf, rateLimited } from '../../shared/telemetry/log.ts';
import { startTelemetry } from '../../shared/telemetry/start.ts';
import { frontListener } from './front.ts';
import { listen } from './listener.ts';
import { clusterMetrics, partitionSamples } from './metrics.ts';

const COMPLAINTS_PER_MINUTE = 10;

export const actor: Actor = Effect.fnUntraced(function* (launch) {
  const { api } = launch.config;
  const log = createLogger(launch.name, launch.config.log.level);
  const complaints = rateLimited(log, COMPLAINTS_PER_MINUTE, 60_000);
  const { server, rules } = yield* Effect.acquireRelease(
    Effect.tryPromise({ try: () => listen(api), catch: (error) => new ActorError(messageOf(error)) }),
    (listener) => Effect.sync(() => listener.server.close().closeAllConnections()),
  );
  const member = yield* joinCluster(launch, 'api', log);
  const telemetry = yield* startTelemetry(launch, member, log);
  telemetry.measure(() => partitionSamples(member));
  const control = new Control(member, launch, log);
  member.answer('actors', () => [member.view()]);
  // The routes and their schemas cost more memory than all the rest, so they wait for the first call.
  const routes = yield* Effect.promise(() => import('./app.ts')).pipe(
    Effect.flatMap(({ routesListener }) => routesListener(member, control, complaints)),
    Scope.provide(yield* Effect.scope),
    Effect.cached,
  );
  server.on(
    'request',
    frontListener({
      member,
      rules,
      log: complaints,
      metrics: () => clusterMetrics(member, telemetry),
      routes: () => Effect.runPromise(routes),
    }),
  );
  server.on('error', (error) => complaints.error('cannot accept a connection', { reason: error.message }));
  log.info('listening', { url: `${api.tls ? 'https' : 'http'}://${formatEndpoint(api.listen)}` });
});
