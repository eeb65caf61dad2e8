/** The questions that one actor can ask another, each with its answer. */
import type { DsrInterface } from '../api/dsr.ts';
import type { ErpRouteView } from '../api/erp.ts';
import type { EventBatch, EventPoll } from '../api/events.ts';
import type { Loss, Passage } from '../api/explanation.ts';
import type { EdgeDifference, PeerAction, RefreshDirection } from '../api/changes.ts';
import type { RouteAnswer, RouteQuestion } from '../api/idpr.ts';
import type { SdrpRouteView } from '../api/sdrp.ts';
import type { Secret } from '../config/model.ts';
import type { Endpoint } from '../net/address.ts';
import type { FamilyName } from '../net/family.ts';
import type { Step } from '../telemetry/history.ts';
import type { Sample } from '../telemetry/metrics.ts';
import type { FeedView, Trace, TraceQuery } from '../telemetry/views.ts';
import type { ActorView, FibView, PathView, PeerView, RouteView } from './views.ts';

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

export interface RoutePage<Path = PathView> {
  /** In table order, which is not sorted. A prefix with very many paths may continue on the next page. */
  readonly routes: readonly RouteView<Path>[];
  readonly next: number | null;
}

/** RIB records of MRT. */
export interface DumpPage {
  /** The peer indexes in the records count through these. */
  readonly sources: readonly string[];
  readonly records: Uint8Array;
  /** Paths whose attributes are too long for the format. */
  readonly omitted: number;
  readonly next: number | null;
}

export type JudgedPath = PathView & { readonly loss: Loss | null };
export type PassingPath = PathView & Pick<Passage, 'refusal' | 'terms'>;

export interface FileStatus {
  readonly file: string;
  readonly fingerprint: string;
  readonly needsRestart: readonly string[];
  /** Why it was refused, ready to print. */
  readonly error: string | null;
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
  /** To an edge: its part of the reload with this trace id, once that has ended. Null if it has none. */
  reloadPart: { request: string; reply: Trace | null };
  /** To an edge: starts or renews a watch on a prefix, and gives the trace of its first change since. */
  tracePrefix: { request: { readonly id: string; readonly prefix: string }; reply: Trace | null };
  /** To an edge. */
  peers: {
    request: { readonly cursor: number; readonly limit: number };
    reply: { readonly peers: readonly PeerView[]; readonly next: number | null };
  };
  /** To an actor that has a file. With `force` the file applies even if it has not changed. */
  reload: { request: { readonly force: boolean }; reply: FileStatus };
  /** To an edge or a listener, from the actor that has its file. */
  listen: { request: readonly Endpoint[]; reply: null };
  /** To an edge, or an entity of IDPR. The answer is why one cannot be used. */
  vetPasswords: { request: readonly Secret[]; reply: string | null };
  /** To an edge, about one of the candidate configurations. */
  diff: { request: { readonly id: string }; reply: EdgeDifference };
  /** To an edge. `disable` only asks: the order itself is in a control document. */
  peerCommand: {
    request: {
      readonly address: string;
      readonly action: PeerAction;
      readonly message: string;
      readonly direction: RefreshDirection;
    };
    reply: { readonly configured: boolean; readonly established: boolean; readonly problem: string | null };
  };
  /** To a partition. */
  routes: { request: RouteQuery; reply: RoutePage };
  decision: { request: RouteQuery; reply: RoutePage<JudgedPath> };
  dump: { request: Pick<RouteQuery, 'family' | 'cursor'> & { readonly time: number }; reply: DumpPage };
  /** To a forwarding shard. */
  fib: { request: RouteQuery; reply: { readonly routes: readonly FibView[]; readonly next: number | null } };
  /** To a route server. Text says what is wrong with the question; a spare answers null. */
  idprRoute: { request: RouteQuestion; reply: RouteAnswer | string | null };
  /** To a forwarding shard that runs ERP. */
  erpRoutes: { request: null; reply: readonly ErpRouteView[] };
  /** To a forwarding shard that runs SDRP. */
  sdrpRoutes: { request: null; reply: readonly SdrpRouteView[] };
  /** To an edge or a listener that runs DSR: its interfaces, in the order of the configuration. */
  dsrInterfaces: { request: null; reply: readonly DsrInterface[] };
  /** To a protocol's own actor: a page of its rows of the view of that name. */
  view: { request: { readonly name: string; readonly start: number }; reply: readonly object[] };
  /** To a partition or an edge. */
  events: { request: EventPoll; reply: EventBatch };
  /** To an edge. Text in place of a page says why the peer is sent nothing at all. */
  imports: { request: RouteQuery; reply: RoutePage<PassingPath> };
  exports: { request: RouteQuery & { readonly peer: string }; reply: RoutePage<PassingPath> | string };
  /** To an edge. The answer is null if it does not have that peer. */
  peerRoutes: {
    request: RouteQuery & { readonly peer: string; readonly direction: 'received' | 'sent' };
    reply: RoutePage | null;
  };
}
