import * as Effect from 'effect/Effect';

/** For a command that stays up: from here on, Ctrl-C and SIGTERM are a success. */
export const stopIsSuccess: Effect.Effect<void> = Effect.sync(() => {
  process.exitCode = 0;
});
