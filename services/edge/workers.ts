/** `edge.sessionsPerProcess`: the two ends of the line between a listener and its workers. */
import { Socket } from 'node:net';
import * as Effect from 'effect/Effect';
import type { FromChild, ToChild } from '../../shared/actor/ipc.ts';
import { type Actor, ActorError } from '../../shared/actor/launch.ts';
import { createLogger, messageOf } from '../../shared/telemetry/log.ts';
import type { Sessions } from './sessions/sessions.ts';
import { WorkerPool } from './workers/pool.ts';

const REPORT_MS = 500;

/** Runs the edge itself, or with `edge.sessionsPerProcess` a listener whose workers each run it. */
export function withWorkers(edge: Actor): Actor {
  return (launch) => {
    const { sessionsPerProcess } = launch.config.edge;
    if (sessionsPerProcess === null) return edge(launch);
    const log = createLogger(launch.name, launch.config.log.level);
    return Effect.acquireRelease(
      Effect.sync(() => new WorkerPool(launch, sessionsPerProcess, log)),
      (pool) => Effect.promise(() => pool.close()),
    ).pipe(
      Effect.flatMap((pool) =>
        Effect.tryPromise({ try: () => pool.listen(), catch: (error) => new ActorError(messageOf(error)) }),
      ),
    );
  };
}

/** In a worker, for the rest of its life: takes the listener's sockets, and tells it which peers are still here. */
export function serveListener(sessions: Sessions): void {
  let taken = 0;
  let reported = '';
  process.on('message', (message: ToChild, socket) => {
    if (message.type !== 'connection') return;
    taken++;
    if (socket instanceof Socket) sessions.accept(socket);
  });
  setInterval(() => {
    const report: FromChild = { type: 'holding', addresses: sessions.held(), taken };
    const text = JSON.stringify(report);
    if (text !== reported && process.connected) process.send?.(report, undefined, undefined, () => {});
    reported = text;
  }, REPORT_MS).unref();
}
