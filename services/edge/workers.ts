/** `edge.sessionsPerProcess`: the two ends of the line between a listener and its workers. */
import { Socket } from 'node:net';
import * as Effect from 'effect/Effect';
import type { FromChild, ToChild } from '../../shared/actor/ipc.ts';
import { type Actor, ActorError, type Launch } from '../../shared/actor/launch.ts';
import { joinCluster } from '../../shared/bus/join.ts';
import { Control } from '../../shared/control/control.ts';
import { createLogger, messageOf } from '../../shared/telemetry/log.ts';
import { startTelemetry } from '../../shared/telemetry/start.ts';
import { forwardIfConfigured } from './forwarding.ts';
import { followConfig, serveRelisten } from './reconfiguration.ts';
import type { Sessions } from './sessions/sessions.ts';
import { WorkerPool } from './workers/pool.ts';

const REPORT_MS = 500;

const listener = Effect.fnUntraced(function* (launch: Launch, sessionsPerProcess: number) {
  const log = createLogger(launch.name, launch.config.log.level);
  const member = yield* joinCluster(launch, 'listener', log);
  const pool = yield* Effect.acquireRelease(
    Effect.sync(() => new WorkerPool(launch, sessionsPerProcess, log)),
    (running) => Effect.promise(() => running.close()),
  );
  const telemetry = yield* startTelemetry(launch, member, log);
  member.answer('actors', () => [member.view()]);
  const control = new Control(member, launch, log, () => member.id);
  followConfig(member, control, (config) => pool.reconfigure(config));
  yield* Effect.promise(() => control.caughtUp());
  yield* Effect.tryPromise({ try: () => pool.listen(), catch: (error) => new ActorError(messageOf(error)) });
  serveRelisten(member, pool.listeners);
  yield* forwardIfConfigured({ member, log, telemetry }, control.config);
});

/** Runs the edge itself, or with `edge.sessionsPerProcess` a listener whose workers each run it. */
export function withWorkers(edge: Actor): Actor {
  return (launch) => {
    const { sessionsPerProcess } = launch.config.edge;
    return sessionsPerProcess === null ? edge(launch) : listener(launch, sessionsPerProcess);
  };
}

/** In a worker, for the rest of its life: takes the listener's sockets, and tells it which peers are still here. */
export function serveListener(sessions: Sessions): void {
  let taken = 0;
  let reported = '';
  process.on('message', (message: ToChild, socket) => {
    if (message.type === 'neighbors') sessions.assign(message.addresses);
    if (message.type !== 'connection') return;
    taken++;
    if (socket instanceof Socket) sessions.accept(socket);
  });
  setInterval(() => {
    const report: FromChild = { type: 'holding', addresses: sessions.peers.held(), taken };
    const text = JSON.stringify(report);
    if (text !== reported && process.connected) process.send?.(report, undefined, undefined, () => {});
    reported = text;
  }, REPORT_MS).unref();
}
