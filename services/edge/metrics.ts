import type { SessionState } from '../../shared/bus/views.ts';
import { parsePrefix } from '../../shared/net/address.ts';
import { FAMILIES, unicastFamilyOf } from '../../shared/net/family.ts';
import { FeedMeter } from '../../shared/rib/link/feed-meter.ts';
import { preciseNow } from '../../shared/telemetry/clock.ts';
import type { Sample } from '../../shared/telemetry/metrics.ts';
import type { Telemetry } from '../../shared/telemetry/telemetry.ts';
import type { Edge } from './edge.ts';

const STATES: readonly SessionState[] = [
  'idle',
  'connect',
  'active',
  'opensent',
  'openconfirm',
  'established',
];
const STAGES = ['received', 'accepted', 'stale', 'sent'] as const;

function peerSamples(edge: Edge): Sample[] {
  const { routes } = edge;
  const states = edge.states();
  const samples = STATES.map((state): Sample => [
    'mirrorball_sessions',
    [...states.values()].filter((other) => other === state).length,
    { state },
  ]);
  for (const family of FAMILIES) {
    const paths = { received: 0, accepted: 0, stale: 0, sent: 0 };
    for (const address of states.keys()) {
      const source = routes.inbound.of(address)[family.index]?.source;
      paths.received += source?.paths ?? 0;
      paths.accepted += source?.accepted ?? 0;
      paths.stale += source?.stale ?? 0;
      paths.sent += routes.sessions.get(address)?.memberships.get(family)?.member.size ?? 0;
    }
    for (const stage of STAGES)
      samples.push(['mirrorball_peer_paths', paths[stage], { family: family.name, stage }]);
  }
  return samples;
}

export function measureEdge(edge: Edge, telemetry: Telemetry): void {
  const { member, routes, uplinks } = edge;
  const convergence = routes.convergence!;
  new FeedMeter(() => uplinks.feeds()).serve(member, telemetry);
  telemetry.measure(() => [
    ...peerSamples(edge),
    ['mirrorball_session_flaps_total', routes.flaps],
    ['mirrorball_updates_received_total', convergence.updates],
    ['mirrorball_update_sent_bytes_total', routes.sentBytes],
    ['mirrorball_convergence_seconds', convergence.histogram],
    ['mirrorball_convergence_timeouts_total', telemetry.flights.timeouts],
  ]);
  member.answer('history', () => convergence.history.steps);
  member.answer('tracePrefix', ({ id, prefix: text }) => {
    const prefix = parsePrefix(text)!;
    const family = unicastFamilyOf(prefix.address);
    return convergence.watches.renew(
      id,
      uplinks.received[family.index]!,
      family.encodeKey(prefix),
      preciseNow(),
    );
  });
}
