/** A supervisor's child: runs the actor that it is told to, until SIGTERM or until the supervisor is gone. */
import * as Cause from 'effect/Cause';
import * as Effect from 'effect/Effect';
import * as Exit from 'effect/Exit';
import type { FromChild, ToChild } from '../../shared/actor/ipc.ts';
import { ActorError, type ActorLoader, type ActorTable, type Launch } from '../../shared/actor/launch.ts';
import { createLogger, messageOf } from '../../shared/telemetry/log.ts';

/** Without a supervisor, nobody else would end an actor that hangs while it stops. */
const STOP_MS = 5000;

function tell(message: FromChild, then: () => void = () => {}): void {
  process.send?.(message, undefined, undefined, then);
}

function fail(name: string, error: unknown): void {
  if (error instanceof ActorError) {
    tell({ type: 'failed', reason: error.message }, () => process.exit(1));
    return;
  }
  const stack = error instanceof Error ? error.stack : undefined;
  createLogger(name, 'error').error('crashed', { reason: messageOf(error), stack });
  process.exit(1);
}

function start(load: ActorLoader, launch: Launch): void {
  const fiber = Effect.promise(load).pipe(
    Effect.flatMap(({ actor }) => actor(launch)),
    Effect.andThen(Effect.sync(() => tell({ type: 'started' }))),
    Effect.andThen(Effect.never),
    Effect.scoped,
    Effect.runFork,
  );
  fiber.addObserver((exit) => {
    if (Exit.isSuccess(exit) || Cause.hasInterruptsOnly(exit.cause)) process.exit(0);
    fail(launch.name, Cause.squash(exit.cause));
  });
  const stop = (): void => {
    setTimeout(() => process.exit(1), STOP_MS);
    fiber.interruptUnsafe();
  };
  process.on('SIGTERM', stop).on('disconnect', stop);
  process.on('uncaughtException', (error) => fail(launch.name, error));
}

export function hostActor(actors: ActorTable): void {
  // Ctrl-C reaches the whole process group, but the supervisor chooses the order in which actors stop.
  process.on('SIGINT', () => {});
  // A reload is the business of the process that has the file.
  process.on('SIGHUP', () => {});
  // Losing the reader of the log is no reason to drop sessions.
  process.stderr.on('error', () => {});
  process.on('message', (message: ToChild) => {
    if (message.type === 'ping') return tell({ type: 'pong' });
    if (message.type !== 'launch') return;
    const load = actors[message.role];
    if (load) start(load, message.launch);
    else fail(message.launch.name, new ActorError(`This build has no ${message.role} actor.`));
  });
}
