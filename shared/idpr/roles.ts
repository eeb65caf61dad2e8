import type { Member } from '../bus/member.ts';
import type { Presence } from '../bus/roster.ts';

/** Each role, and the key of the configuration that numbers its entity. */
export const ENTITY_KEYS = { 'policy-gateway': 'gateway', 'route-server': 'routeServer' } as const;

export type EntityRole = keyof typeof ENTITY_KEYS;

/** Of several processes with one role, the oldest is the entity and the others are spares. */
export function activeActor({ roster }: Member, role: EntityRole): Presence | undefined {
  return roster.live(role).sort((a, b) => a.startedAt - b.startedAt || a.id.localeCompare(b.id))[0];
}
