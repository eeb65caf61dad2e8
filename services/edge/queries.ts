import { receivedPaths, sentPaths } from '../../shared/bgp/routes/listers.ts';
import { familyNamed } from '../../shared/net/family.ts';
import { routePage } from '../../shared/rib/route-pages.ts';
import type { Edge } from './edge.ts';

const MAX_PEERS_PER_PAGE = 500;
const EMPTY = { routes: [], next: null };

export function answerQueries(edge: Edge): void {
  const { member, sessions, routes, uplinks } = edge;
  member.answer('actors', () => {
    const prefixes = uplinks.selected.reduce((sum, table) => sum + table.prefixes.size, 0);
    const paths = uplinks.received.reduce((sum, table) => sum + table.paths, 0);
    return [member.view({ sessions: sessions.established + (edge.idrp?.established ?? 0), prefixes, paths })];
  });
  member.answer('peers', ({ cursor, limit }) => {
    const peers = [...sessions.views(), ...(edge.idrp?.views() ?? [])];
    const end = cursor + Math.min(limit, MAX_PEERS_PER_PAGE);
    return { peers: peers.slice(cursor, end), next: end < peers.length ? end : null };
  });
  member.answer('peerRoutes', (query) => {
    if (!sessions.has(query.peer) && !edge.idrp?.settingsOf(query.peer)) return null;
    const family = familyNamed(query.family);
    const selected = uplinks.selected[family.index]!;
    if (query.direction === 'sent') {
      const membership = routes.sessions.get(query.peer)?.memberships.get(family);
      return membership ? routePage(selected, query, sentPaths(membership)) : EMPTY;
    }
    const rib = routes.inbound.of(query.peer)[family.index];
    return rib ? routePage(rib.table, query, receivedPaths(rib, selected)) : EMPTY;
  });
}
