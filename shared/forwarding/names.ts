import type { Presence } from '../bus/roster.ts';

type Named = Pick<Presence, 'id' | 'name' | 'role' | 'host'>;

const supervisorOf = ({ name }: Named): string | undefined => name.split('@')[1];

/**
 * The ids of actors by what a protocol may call them: the whole name, the name without a supervisor's `@` part, or the
 * role. Where that fits several, the nearest to `self` is meant: of its supervisor, then on its host, then the first.
 */
export function actorsByName(actors: readonly Named[], self: Named): Map<string, string> {
  const nearness = (actor: Named): number =>
    2 * Number(supervisorOf(actor) === supervisorOf(self)) + Number(actor.host === self.host);
  const nearestLast = actors.toSorted((a, b) => nearness(a) - nearness(b) || b.name.localeCompare(a.name));
  return new Map([
    ...nearestLast.map(({ role, id }) => [role, id] as const),
    ...nearestLast.map(({ name, id }) => [name.split('@')[0]!, id] as const),
    ...nearestLast.filter(supervisorOf).map(({ name, id }) => [name, id] as const),
  ]);
}
