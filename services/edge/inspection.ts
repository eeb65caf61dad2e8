/** An edge's part in `explain` and `watch`. */
import type { EventPoll, SessionEvent } from '../../shared/api/events.ts';
import { type EventSource, Taps } from '../../shared/api/taps.ts';
import { exportedPaths, importedPaths } from '../../shared/bgp/routes/explainers.ts';
import { familyNamed } from '../../shared/net/family.ts';
import { routePage } from '../../shared/rib/route-pages.ts';
import type { Edge } from './edge.ts';
import { onSessionReport } from './sessions/reports.ts';

function sessionEvents({ routes }: Edge, { peer: wanted, since }: EventPoll): EventSource {
  return (sink) => {
    const offer = (event: SessionEvent): void => {
      if (wanted === undefined || event.peer === wanted) sink.offer(event.reason?.length ?? 0, () => event);
    };
    // A worker is started for a session, and has it up before any watcher can know of the worker.
    for (const { peer } of routes.sessions.values()) {
      const time = new Date(peer.since).toISOString();
      if (peer.since > since)
        offer({ time, type: 'session', change: 'up', peer: peer.address, reason: null });
    }
    return onSessionReport(offer);
  };
}

export function answerInspections(edge: Edge): void {
  const { member, routes, uplinks } = edge;
  const taps = new Taps();
  member.answer('events', (poll) => taps.poll(poll, sessionEvents(edge, poll)));
  member.answer('imports', (query) => {
    const table = uplinks.received[familyNamed(query.family).index]!;
    return routePage(table, query, importedPaths(table, routes.inbound));
  });
  member.answer('exports', (query) => {
    const family = familyNamed(query.family);
    const session = routes.sessions.get(query.peer);
    const membership = session?.memberships.get(family);
    if (!membership) return session ? `the session does not carry ${family.name}` : 'it has no session';
    return routePage(uplinks.selected[family.index]!, query, exportedPaths(membership));
  });
}
