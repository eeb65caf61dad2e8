/** The columns of the `show` tables. */
import { age } from '../../shared/api/age.ts';
import type { ActorStatus } from '../../shared/api/answers.ts';
import type { PathView, PeerView, RouteView } from '../../shared/bus/views.ts';
import type { Column } from './table.ts';

function routeCount(title: string, key: 'received' | 'accepted' | 'sent'): Column<PeerView> {
  return {
    title,
    align: 'right',
    cell: (peer) => peer.families.reduce((sum, family) => sum + family[key], 0),
  };
}

export const PEER_COLUMNS: readonly Column<PeerView>[] = [
  { title: 'PEER', cell: (peer) => peer.address },
  { title: 'NAME', cell: (peer) => peer.name ?? peer.hostname },
  { title: 'GROUP', cell: (peer) => peer.group },
  { title: 'AS', align: 'right', cell: (peer) => (peer.domain ? `IDRP ${peer.domain}` : peer.asn) },
  {
    title: 'STATE',
    cell: (peer) => peer.state + (peer.families.some(({ stale }) => stale) ? ' (stale)' : ''),
  },
  { title: 'FOR', align: 'right', cell: (peer) => age(peer.since) },
  routeCount('RECEIVED', 'received'),
  routeCount('ACCEPTED', 'accepted'),
  routeCount('SENT', 'sent'),
  { title: 'LAST ERROR', cell: (peer) => peer.lastError },
];

export const ACTOR_COLUMNS: readonly Column<ActorStatus>[] = [
  { title: 'NAME', cell: (actor) => actor.name },
  { title: 'HOST', cell: (actor) => actor.host },
  { title: 'PID', align: 'right', cell: (actor) => actor.pid },
  { title: 'STATE', cell: (actor) => actor.state },
  { title: 'FOR', align: 'right', cell: (actor) => age(actor.since) },
  { title: 'PARTITION', cell: ({ partition }) => partition && `${partition.index} of ${partition.count}` },
  { title: 'SESSIONS', align: 'right', cell: (actor) => actor.sessions },
  { title: 'PREFIXES', align: 'right', cell: (actor) => actor.prefixes },
  {
    title: 'MEMORY',
    align: 'right',
    cell: ({ memoryBytes }) => memoryBytes && `${Math.round(memoryBytes / 2 ** 20)} MiB`,
  },
  {
    title: 'CPU',
    align: 'right',
    cell: ({ cpuSeconds }) => (cpuSeconds === null ? null : `${cpuSeconds.toFixed(1)}s`),
  },
  { title: 'RESTARTS', align: 'right', cell: (actor) => actor.restarts },
  { title: 'LAST EXIT', cell: (actor) => actor.lastExit },
];

export interface PathRow {
  readonly route: RouteView;
  readonly path: PathView;
}

function statusOf({ best, accepted, stale, summarized, damping }: PathView): string {
  const refusal = damping?.suppressed
    ? `damped(${damping.reuseInSeconds}s)`
    : accepted === false && 'rejected';
  return [
    best && 'best',
    refusal,
    stale && 'stale',
    summarized && 'summarized',
    damping && `penalty=${damping.penalty}`,
  ]
    .filter(Boolean)
    .join(',');
}

export const PATH_COLUMNS: readonly Column<PathRow>[] = [
  { title: 'PREFIX', cell: ({ route }) => route.prefix },
  { title: 'STATUS', cell: ({ path }) => statusOf(path) },
  { title: 'NEXT HOP', cell: ({ path }) => path.nextHop },
  { title: 'PEER', cell: ({ path }) => path.peer },
  { title: 'LOCAL PREF', align: 'right', cell: ({ path }) => path.localPref },
  { title: 'MED', align: 'right', cell: ({ path }) => path.med },
  { title: 'ORIGIN', cell: ({ path }) => path.origin },
  { title: 'AS PATH', cell: ({ path }) => (path.rdPath ? `IDRP ${path.rdPath}` : path.asPath) },
];

/** For one prefix, where there is room for more. */
export const DETAILED_PATH_COLUMNS: readonly Column<PathRow>[] = [
  ...PATH_COLUMNS,
  {
    title: 'COMMUNITIES',
    cell: ({ path }) =>
      [path.communities, path.extendedCommunities, path.largeCommunities]
        .flatMap((list) => list ?? [])
        .join(' '),
  },
];
