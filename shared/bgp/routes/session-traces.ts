/** The traces of a session's start and end. Each function returns the trace's id. */
import type { Attributes } from '../../telemetry/views.ts';
import type { AdjRibIn } from './adj-rib-in.ts';
import type { GroupMember } from './group-member.ts';
import type { PeerRoutes, SessionHost } from './peer-routes.ts';

/** A peer without graceful restart need not send End-of-RIB. So long a pause is taken for one. */
const QUIET_MS = 250;

function total<Item>(items: readonly Item[], count: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + count(item), 0);
}

function ribsOf({ peer }: PeerRoutes, { inbound }: SessionHost): AdjRibIn[] {
  return inbound.of(peer.address).filter((rib) => rib !== undefined);
}

/** Lasts until both tables have been sent. */
export function traceUp(session: PeerRoutes, host: SessionHost): string | undefined {
  const { address, negotiated } = session.peer;
  const members = (): GroupMember[] => Array.from(session.memberships.values(), ({ member }) => member);
  const ribs = ribsOf(session, host).filter((rib) => rib.hasSession);
  const closed = (): boolean => session.memberships.size === 0;
  let [paths, quietAt] = [-1, Infinity];
  const hasSentTable = (): boolean => {
    if (ribs.every((rib) => rib.endOfRibReceived)) return true;
    if (negotiated.gracefulRestart) return false;
    const held = total(ribs, ({ source }) => source.paths);
    if (held !== paths) [paths, quietAt] = [held, host.now() + QUIET_MS];
    return host.now() >= quietAt;
  };
  return host.convergence?.follow(
    'peer up',
    { peer: address, asn: negotiated.peerAsn },
    {
      step: 'exchange tables',
      finished: () =>
        closed() ||
        (hasSentTable() &&
          members().every((member) => member.sentEndOfRib) &&
          !ribs.some((rib) => rib.sweeping)),
      dueAt: () => quietAt,
      counts: (): Attributes =>
        closed()
          ? { closed: true }
          : {
              'paths.received': total(ribs, ({ source }) => source.paths),
              'paths.accepted': total(ribs, ({ source }) => source.accepted),
              'paths.sent': total(members(), ({ size }) => size),
            },
    },
  );
}

/** To be called before the session's paths are touched. */
export function traceDown(session: PeerRoutes, host: SessionHost, graceful: boolean): string | undefined {
  const ribs = ribsOf(session, host);
  const paths = (): number => total(ribs, ({ source }) => source.paths);
  const before = paths();
  return host.convergence?.follow(
    'peer down',
    { peer: session.peer.address, graceful },
    {
      step: 'withdraw',
      finished: () => ribs.every((rib) => !rib.sweeping),
      counts: () => ({ 'paths.withdrawn': Math.max(0, before - paths()), 'paths.retained': paths() }),
    },
  );
}
