/**
 * Which partition process serves which slice. Each decides from its own roster, with no lock: a partition is a pure
 * function of what the edges feed it, so two that serve one slice for a moment do no harm. See docs/architecture.md.
 */
import type { Claim, Presence } from './roster.ts';
import type { Slice } from './views.ts';

export type Holder = Presence & { readonly claim: Claim };

function byPrecedence(ribs: readonly Presence[]): Holder[] {
  return ribs
    .filter((rib): rib is Holder => rib.claim !== null)
    .sort((a, b) => b.claim.term - a.claim.term || (a.id < b.id ? -1 : 1));
}

function holdersIn(count: number, claimants: readonly Holder[]): (Holder | undefined)[] {
  return Array.from({ length: count }, (_, index) =>
    claimants.find(({ claim }) => claim.count === count && claim.index === index),
  );
}

/** The holder of each slice, in the layout of the newest claim. Empty if nobody claims anything. */
export function holders(ribs: readonly Presence[]): (Holder | undefined)[] {
  const claimants = byPrecedence(ribs);
  return holdersIn(claimants[0]?.claim.count ?? 0, claimants);
}

/** The slice that `self`, one of `ribs`, should serve; null to be a spare. */
export function sliceToServe(self: string, ribs: readonly Presence[], wanted: number): Slice | null {
  const claimants = byPrecedence(ribs);
  // A working layout is not given up for one that there are too few processes to fill.
  const count = ribs.length >= wanted ? wanted : (claimants[0]?.claim.count ?? wanted);
  const held = holdersIn(count, claimants);
  const spares = ribs
    .filter((rib) => !held.some((holder) => holder?.id === rib.id))
    .sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }) || (a.id < b.id ? -1 : 1));
  const assigned = held.map((holder) => holder ?? spares.shift());
  const index = assigned.findIndex((rib) => rib?.id === self);
  return index < 0 ? null : { index, count };
}

/** Above every term heard of. The clock covers those that this process is too young to have heard. */
export function nextTerm(ribs: readonly Presence[], now: number): number {
  return Math.max(now, ...ribs.map((rib) => (rib.claim?.term ?? 0) + 1));
}
