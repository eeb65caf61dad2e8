/** What each actor says of itself, joined with what only its supervisor knows. */
import type { ActorStatus } from '../../shared/api/answers.ts';
import type { Member } from '../../shared/bus/member.ts';
import type { Presence } from '../../shared/bus/roster.ts';
import { requireBus } from './cluster.ts';

/** Short, since this list is what an operator asks for when an actor hangs. */
const ANSWER_MS = 2000;
const LEADING_ROLES: readonly string[] = ['supervisor', 'nats', 'listener', 'edge', 'rib', 'forwarding'];

function unreachable({ name, role, host, pid, startedAt, claim }: Presence): ActorStatus {
  return {
    name,
    role,
    host,
    pid,
    state: 'unreachable',
    since: new Date(startedAt).toISOString(),
    partition: claim && { index: claim.index, count: claim.count },
    sessions: null,
    prefixes: null,
    paths: null,
    memoryBytes: null,
    cpuSeconds: null,
    restarts: null,
    lastExit: null,
  };
}

function compare(a: ActorStatus, b: ActorStatus): number {
  const rank = ({ role }: ActorStatus): number =>
    LEADING_ROLES.includes(role) ? LEADING_ROLES.indexOf(role) : LEADING_ROLES.length;
  return (
    rank(a) - rank(b) || `${a.name} ${a.host}`.localeCompare(`${b.name} ${b.host}`, 'en', { numeric: true })
  );
}

export async function mergedActors(member: Member): Promise<ActorStatus[]> {
  requireBus(member);
  const answers = await Promise.all(
    member.roster
      .known()
      .map((actor): Promise<readonly ActorStatus[]> =>
        member.ask(actor.id, 'actors', null, ANSWER_MS).catch(() => [unreachable(actor)]),
      ),
  );
  const keyOf = ({ name, host }: ActorStatus): string => `${name} ${host}`;
  const merged = new Map(answers.flatMap((views) => views.slice(1)).map((child) => [keyOf(child), child]));
  for (const own of answers.flatMap((views) => views.slice(0, 1))) {
    const child = merged.get(keyOf(own));
    // The supervisor knows first that a process is gone, and what took its place.
    if (child && child.pid !== own.pid) continue;
    merged.set(keyOf(own), child ? { ...own, restarts: child.restarts, lastExit: child.lastExit } : own);
  }
  return [...merged.values()].sort(compare);
}
