import type { Effect, Scope } from 'effect';
import type { Config } from '../config/model.ts';
import type { ConfigSource } from '../config/source.ts';
import { PROTOCOL_ROLES } from './protocol-roles.ts';

/** What an actor is started with, by the supervisor or by `run --role`. */
export interface Launch {
  /** Unique in the cluster and kept across restarts: a new actor with the name of an old one replaces it. */
  readonly name: string;
  readonly config: Config;
  /** Set for an edge that gets its connections from the process that started it. */
  readonly worker?: boolean;
  /** For a worker: the addresses of the neighbours that are its own. */
  readonly neighbors?: readonly string[];
  /** Set for the actor that `run` starts, which reads the file again. */
  readonly source?: ConfigSource | undefined;
}

/** Why an actor cannot start or go on, as one sentence for the operator. */
export class ActorError extends Error {}

/** Succeeds once the actor has started, which does not wait for the bus. It runs until its scope closes. */
export type Actor = (launch: Launch) => Effect.Effect<void, ActorError, Scope.Scope>;

export const ACTOR_ROLES = ['edge', 'rib', 'forwarding', 'api', ...PROTOCOL_ROLES] as const;

export type ActorRole = (typeof ACTOR_ROLES)[number];

/** Loads an actor's code. */
export type ActorLoader = () => Promise<{ readonly actor: Actor }>;

export type ActorTable = Readonly<Partial<Record<ActorRole, ActorLoader>>>;
