import * as Effect from 'effect/Effect';
import type { Scope } from 'effect/Scope';
import { ActorError } from '../../shared/actor/launch.ts';
import type { RunningConfig } from '../../shared/control/running-config.ts';
import type { Context } from '../../shared/forwarding/contract.ts';
import { messageOf } from '../../shared/telemetry/log.ts';

/** A plain reflector loads none of it. It stops before the sessions do, so their closing takes no route from the kernel. */
export function forwardIfConfigured(
  context: Omit<Context, 'config'>,
  running: RunningConfig,
): Effect.Effect<unknown, ActorError, Scope> {
  if (!running.current.forwarding) return Effect.void;
  return Effect.acquireRelease(
    Effect.tryPromise({
      try: async () => (await import('./forwarding/start.ts')).startForwarding(context, running),
      catch: (error) => new ActorError(messageOf(error)),
    }),
    (stop) => Effect.sync(stop),
  );
}
