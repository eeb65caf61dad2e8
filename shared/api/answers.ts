/** The JSON that the HTTP API answers with and the command line reads. Field names here are public. */
import type { ActorView, FibView, PeerView, RouteView } from '../bus/views.ts';
import type { OwnRoute } from '../config/routing-model.ts';

export const MAX_PAGE_SIZE = 10_000;
/** After a dump: how many paths the format could not hold. */
export const OMITTED_TRAILER = 'omitted-paths';

export interface PeerList {
  readonly peers: readonly PeerView[];
  /** Edges that did not answer, whose peers are therefore missing. */
  readonly unreachable: readonly string[];
  readonly next: string | null;
}

export interface RouteList {
  readonly routes: readonly RouteView[];
  readonly next: string | null;
}

export interface ActorStatus extends Omit<ActorView, 'state'> {
  readonly state: ActorView['state'] | 'unreachable';
}

export interface FibList {
  readonly routes: readonly FibView[];
  readonly next: string | null;
}

export interface ActorList {
  readonly actors: readonly ActorStatus[];
}

export interface RibStatus {
  /** How many are wanted, and how many of those are serving. */
  readonly partitions: number;
  readonly serving: number;
}

export interface AnnouncementList {
  readonly announcements: readonly OwnRoute[];
}

export interface AnnouncementChange {
  /** Those that were announced or withdrawn, in canonical form. */
  readonly prefixes: readonly string[];
  /** How many routes are announced now. */
  readonly total: number;
}

/** Makes one route of a prefix whose paths were cut in two by the end of a page. */
export function joinRoutes<Path>(routes: readonly RouteView<Path>[]): RouteView<Path>[] {
  const joined: RouteView<Path>[] = [];
  for (const route of routes) {
    const last = joined.at(-1);
    if (last?.prefix !== route.prefix || last.family !== route.family) joined.push(route);
    else joined[joined.length - 1] = { ...last, paths: last.paths.concat(route.paths) };
  }
  return joined;
}
