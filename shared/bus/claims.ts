/**
 * Which partition, or forwarding shard, serves which slice. Each decides from its own roster, with no lock: it is a
 * pure function of what it is fed, so two that serve one slice for a moment do no harm. See docs/architecture.md.
 */
import type { Claim, Presence, Roster } from './roster.ts';
import type { Role, Slice } from './views.ts';

export type Holder = Presence & { readonly claim: Claim };

function byPrecedence(actors: readonly Presence[]): Holder[] {
  return actors
    .filter((actor): actor is Holder => actor.claim !== null)
    .sort((a, b) => b.claim.term - a.claim.term || (a.id < b.id ? -1 : 1));
}

function holdersIn(count: number, claimants: readonly Holder[]): (Holder | undefined)[] {
  return Array.from({ length: count }, (_, index) =>
    claimants.find(({ claim }) => claim.count === count && claim.index === index),
  );
}

/** The holder of each slice, in the layout of the newest claim. Empty if nobody claims anything. */
export function holders(actors: readonly Presence[]): (Holder | undefined)[] {
  const claimants = byPrecedence(actors);
  return holdersIn(claimants[0]?.claim.count ?? 0, claimants);
}

/** The slice that `self`, one of `actors`, should serve; null to be a spare. */
export function sliceToServe(self: string, actors: readonly Presence[], wanted: number): Slice | null {
  const claimants = byPrecedence(actors);
  // A working layout is not given up for one that there are too few processes to fill.
  const count = actors.length >= wanted ? wanted : (claimants[0]?.claim.count ?? wanted);
  const held = holdersIn(count, claimants);
  const spares = actors
    .filter((actor) => !held.some((holder) => holder?.id === actor.id))
    .sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }) || (a.id < b.id ? -1 : 1));
  const assigned = held.map((holder) => holder ?? spares.shift());
  const index = assigned.findIndex((actor) => actor?.id === self);
  return index < 0 ? null : { index, count };
}

/** Above every term heard of. The clock covers those that this process is too young to have heard. */
export function nextTerm(actors: readonly Presence[], now: number): number {
  return Math.max(now, ...actors.map((actor) => (actor.claim?.term ?? 0) + 1));
}

export function claimsSlices(role: string): boolean {
  return role === 'rib' || role === 'forwarding';
}

/** The claim that `self` should hold among those of its role: `held` itself while that stands, or none. */
export function reviewClaim(
  { id, roster }: { readonly id: string; readonly roster: Roster },
  role: Role,
  wanted: number,
  held: Claim | undefined,
  leastTerm: number,
): Claim | undefined {
  const slice = sliceToServe(id, roster.live(role), wanted);
  if (!slice) return undefined;
  if (slice.index === held?.index && slice.count === held.count) return held;
  return { ...slice, term: nextTerm(roster.known(role), leastTerm) };
}
