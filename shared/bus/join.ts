import * as Effect from 'effect/Effect';
import type { Scope } from 'effect/Scope';
import { ActorError, type Launch } from '../actor/launch.ts';
import { messageOf, type Logger } from '../telemetry/log.ts';
import { Member } from './member.ts';
import type { Role } from './views.ts';

/** Joins the cluster, without waiting for the bus, and says goodbye when the scope closes. */
export function joinCluster(
  { config, name }: Launch,
  role: Role,
  log: Logger,
): Effect.Effect<Member, ActorError, Scope> {
  return Effect.acquireRelease(
    Effect.try({
      try: () => new Member(config, name, role, log),
      catch: (error) => new ActorError(`Cannot read the NATS credentials: ${messageOf(error)}.`),
    }),
    (member) => Effect.promise(() => member.close()),
  );
}
