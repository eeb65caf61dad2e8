/** The other actors, as far as the API can rely on them. What it cannot rely on is a `Refusal`. */
import { type Holder, holders } from '../../shared/bus/claims.ts';
import type { Member } from '../../shared/bus/member.ts';
import type { Queries } from '../../shared/bus/queries.ts';
import type { Presence } from '../../shared/bus/roster.ts';
import { messageOf } from '../../shared/telemetry/log.ts';
import { Refusal } from './refusal.ts';

const SURVEY_MS = 2000;

function unavailable(problem: string): Refusal {
  return new Refusal('unavailable', `${problem}. Try again shortly, or see "mirrorball show actors".`);
}

export function requireBus(member: Member): void {
  if (member.introduced) return;
  throw new Refusal(
    'unavailable',
    'The API has not reached the bus. Try again shortly, or check that NATS is running.',
  );
}

/** Silent ones too: they may still hold sessions. */
export function knownEdges(member: Member): Presence[] {
  requireBus(member);
  const edges = member.roster.known('edge');
  if (edges.length === 0) throw unavailable('No edge is running');
  return edges;
}

export function requireListeningEdge(member: Member): void {
  if (knownEdges(member).every(({ state }) => state === 'starting'))
    throw unavailable('No edge is listening yet');
}

/** The holders of the partitions that `pick` chooses out of so many, or of all. Each is serving. */
export function servingPartitions(member: Member, pick?: (count: number) => readonly number[]): Holder[] {
  requireBus(member);
  const layout = holders(member.roster.live('rib'));
  if (layout.length === 0) throw unavailable('No partition is running');
  return [...new Set(pick?.(layout.length) ?? layout.keys())].map((index) => {
    const holder = layout[index];
    if (holder?.state === 'serving') return holder;
    throw unavailable(`Partition ${index} of ${layout.length} is ${holder ? 'rebuilding' : 'missing'}`);
  });
}

export async function ask<Name extends keyof Queries>(
  member: Member,
  actor: Presence,
  name: Name,
  request: Queries[Name]['request'],
  timeoutMs?: number,
): Promise<Queries[Name]['reply']> {
  try {
    return await member.ask(actor.id, name, request, timeoutMs);
  } catch (error) {
    throw unavailable(`The actor ${actor.name} did not answer (${messageOf(error)})`);
  }
}

/** Does not wait long for an actor that hangs, since that is when an operator looks. */
export async function askAll<Name extends keyof Queries>(
  member: Member,
  actors: readonly Presence[],
  name: Name,
  request: Queries[Name]['request'],
): Promise<{ answers: Queries[Name]['reply'][]; silent: Presence[] }> {
  const outcomes = await Promise.allSettled(actors.map(({ id }) => member.ask(id, name, request, SURVEY_MS)));
  return {
    answers: outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? [outcome.value] : [])),
    silent: actors.filter((_, n) => outcomes[n]!.status === 'rejected'),
  };
}

/** How many of the wanted partitions are serving. */
export function servingCount(member: Member): number {
  const layout = holders(member.roster.live('rib'));
  return layout.length === member.partitions
    ? layout.filter((holder) => holder?.state === 'serving').length
    : 0;
}

/** The answers of the actors of a role, of which there must be one. */
export async function askRole<Name extends keyof Queries>(
  member: Member,
  role: Presence['role'],
  name: Name,
  request: Queries[Name]['request'],
): Promise<Queries[Name]['reply'][]> {
  requireBus(member);
  const { answers } = await askAll(member, member.roster.live(role), name, request);
  if (answers.length > 0) return answers;
  throw unavailable(`No ${role} ${role === 'forwarding' ? 'shard' : 'actor'} answered`);
}

/** What the forwarding shards that answer know of a protocol's routes. */
export function askShards<Name extends 'sdrpRoutes' | 'erpRoutes'>(
  member: Member,
  name: Name,
): Promise<Queries[Name]['reply'][]> {
  return askRole(member, 'forwarding', name, null);
}
