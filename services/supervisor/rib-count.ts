/** Which partition processes to start and stop, so that there are as many as the cluster wants. */
import { holders } from '../../shared/bus/claims.ts';
import type { Presence } from '../../shared/bus/roster.ts';

/** The lowest free names. */
export function ribsToStart(names: readonly string[], wanted: number, suffix = ''): string[] {
  const free = Array.from({ length: wanted }, (_, n) => `rib.${n}${suffix}`).filter(
    (name) => !names.includes(name),
  );
  return free.slice(0, Math.max(0, wanted - names.length));
}

/**
 * Spares only, and only once the new layout is served. `own` has what each of our processes last said of itself;
 * one that is starting or backing off has said nothing, and serves nothing.
 */
export function ribsToStop(
  own: ReadonlyMap<string, Presence | undefined>,
  live: readonly Presence[],
  { partitions, spares }: { readonly partitions: number; readonly spares: number },
): string[] {
  const excess = own.size - partitions - spares;
  if (excess <= 0) return [];
  const layout = holders(live);
  if (layout.length !== partitions || !layout.every((holder) => holder?.state === 'serving')) return [];
  return [...own.keys()].filter((name) => !own.get(name)?.claim).slice(-excess);
}
