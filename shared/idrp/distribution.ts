/** Which neighbours a route may go to, and how it changes on the way (ISO 10747 §7.12.5 to §7.12.15). */
import type { IdrpConfig, Membership } from '../config/idrp-model.ts';
import { formatRdi, type Rdi } from '../net/domain-identifier.ts';
import type { Attributes } from './attributes.ts';
import { entryFault, identifiersOf, leave, type Neighbor, notShared } from './confederations.ts';
import { isEntry } from './rd-path.ts';

export const MAX_HOP_COUNT = 0xff;
const MAX_LISTED = 0xff;

/** Why the attributes forbid sending the route to the neighbour, if they do. */
export function constraintOn(route: Attributes, local: Membership, neighbor: Neighbor): string | undefined {
  const theirs = [neighbor.domain, ...neighbor.confederations];
  const excluded = route.exclude?.find((rdi) => theirs.includes(rdi));
  if (excluded) return `its DIST_LIST_EXCL names ${formatRdi(excluded)}`;
  if (route.include?.some((rdi) => theirs.includes(rdi)) === false)
    return "its DIST_LIST_INCL does not name the peer's domain";
  // After our confederations have changed, routes from before may linger for a moment.
  const fault = entryFault(route.path, local, identifiersOf(local));
  if (fault) return `its ${fault}`;
  if (neighbor.domain === local.domain) return undefined;
  if (route.hierarchical === 0 && notShared(local, neighbor.confederations).length > 0)
    return 'its HIERARCHICAL_RECORDING keeps it inside our confederations';
  if (route.hopCount === MAX_HOP_COUNT) return `it has crossed ${MAX_HOP_COUNT} domains`;
  const crossed = route.path.find((hop) => !isEntry(hop) && theirs.includes(hop.rdi));
  return crossed && `it has been through ${formatRdi(crossed.rdi)}`;
}

/** §7.12.12. */
function recordingToward(
  { hierarchical }: Attributes,
  local: Membership,
  { confederations }: Neighbor,
): number | undefined {
  const shared = local.confederations.length - notShared(local, confederations).length;
  if (hierarchical === undefined || shared === 0) return undefined;
  return Number(hierarchical !== 0 && confederations.length === shared);
}

export function passOn(
  route: Attributes,
  local: Membership & Pick<IdrpConfig, 'capacity'>,
  neighbor: Neighbor,
): Attributes {
  const capacity = Math.max(route.capacity, local.capacity);
  if (neighbor.domain === local.domain) return { ...route, capacity };
  return {
    ...route,
    preference: 0,
    path: leave(route.path, local, neighbor.confederations),
    hierarchical: recordingToward(route, local, neighbor),
    hopCount: route.hopCount + 1,
    capacity,
  };
}

/** For a route under two constraints that no one list can express. */
function sealed(route: Attributes): Attributes {
  return { ...route, include: [], exclude: undefined };
}

/** Adds a DIST_LIST_INCL, or prunes it. Our own identifiers are never taken out. */
export function distributeTo(route: Attributes, local: Membership, rdis: readonly Rdi[]): Attributes {
  if (route.exclude?.length) return sealed(route);
  const allowed = [...identifiersOf(local), ...rdis];
  const include = route.include?.filter((rdi) => allowed.includes(rdi)) ?? [
    ...new Set([local.domain, ...rdis]),
  ];
  return { ...route, include, exclude: undefined };
}

/** Adds to the DIST_LIST_EXCL, or prunes a DIST_LIST_INCL. Our own identifiers are passed over. */
export function hideFrom(route: Attributes, local: Membership, rdis: readonly Rdi[]): Attributes {
  const hidden = rdis.filter((rdi) => !identifiersOf(local).includes(rdi));
  if (route.include) return { ...route, include: route.include.filter((rdi) => !hidden.includes(rdi)) };
  const exclude = [...new Set([...(route.exclude ?? []), ...hidden])];
  return exclude.length > MAX_LISTED ? sealed(route) : { ...route, exclude };
}
