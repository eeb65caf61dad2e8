/** The questions that one actor can ask another, each with its answer. */
import type { FamilyName } from '../net/family.ts';
import type { Step } from '../telemetry/history.ts';
import type { Sample } from '../telemetry/metrics.ts';
import type { FeedView, Trace, TraceQuery } from '../telemetry/views.ts';
import type { ActorView, PeerView, RouteView } from './views.ts';

export interface RouteQuery {
  readonly family: FamilyName;
  /** One exact prefix, or the longest match for an address; without either, the whole table in pages. */
  readonly prefix?: string;
  readonly address?: string;
  /** The `next` of the page before, or 0. */
  readonly cursor: number;
  /** At most so many prefixes. A page may be shorter, even empty, and still have a `next`. */
  readonly limit: number;
}

export interface RoutePage {
  /** In table order, which is not sorted. A prefix with very many paths may continue on the next page. */
  readonly routes: readonly RouteView[];
  readonly next: number | null;
}

export interface Queries {
  /** To any actor: itself, and for a supervisor also each of its children. */
  actors: { request: null; reply: readonly ActorView[] };
  /** To any actor. */
  metrics: { request: null; reply: readonly Sample[] };
  traces: { request: TraceQuery; reply: readonly Trace[] };
  /** To an edge or a partition: the feeds that it produces. */
  feeds: { request: null; reply: readonly FeedView[] };
  /** To an edge. */
  history: { request: null; reply: readonly Step[] };
  /** To an edge: starts or renews a watch on a prefix, and gives the trace of its first change since. */
  tracePrefix: { request: { readonly id: string; readonly prefix: string }; reply: Trace | null };
  /** To an edge. */
  peers: {
    request: { readonly cursor: number; readonly limit: number };
    reply: { readonly peers: readonly PeerView[]; readonly next: number | null };
  };
  /** To a partition. */
  routes: { request: RouteQuery; reply: RoutePage };
  /** To an edge. The answer is null if it does not have that peer. */
  peerRoutes: {
    request: RouteQuery & { readonly peer: string; readonly direction: 'received' | 'sent' };
    reply: RoutePage | null;
  };
}
