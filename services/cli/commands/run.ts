import type { ActorLoader, ActorTable } from '../../../shared/actor/launch.ts';

export interface Services {
  readonly actors: ActorTable;
  readonly supervisor?: ActorLoader;
}
