import * as Effect from 'effect/Effect';

/** The end of a command that stays up: for it, Ctrl-C and SIGTERM are a success. */
export const untilStopped: Effect.Effect<never> = Effect.suspend(() => {
  process.exitCode = 0;
  return Effect.never;
});
