/** The peers of every edge, as those of one router. */
import type { Member } from '../../shared/bus/member.ts';
import type { Queries } from '../../shared/bus/queries.ts';
import type { Presence } from '../../shared/bus/roster.ts';
import type { PeerView, SessionState } from '../../shared/bus/views.ts';
import { socketAddress } from '../../shared/net/address.ts';
import { ask, knownEdges } from './cluster.ts';

const PEERS_PER_QUERY = 500;
const PROGRESS: readonly SessionState[] = [
  'idle',
  'active',
  'connect',
  'opensent',
  'openconfirm',
  'established',
];

export interface HeldPeer {
  readonly peer: PeerView;
  readonly edge: Presence;
  /** Sorts IPv4 before IPv6, then by value. */
  readonly order: string;
}

async function peersOf(member: Member, edge: Presence): Promise<HeldPeer[]> {
  const held: HeldPeer[] = [];
  for (let cursor: number | null = 0; cursor !== null;) {
    const page: Queries['peers']['reply'] = await ask(member, edge, 'peers', {
      cursor,
      limit: PEERS_PER_QUERY,
    });
    for (const peer of page.peers) {
      const bytes = socketAddress(peer.address) ?? [];
      held.push({ peer, edge, order: Buffer.from([bytes.length, ...bytes]).toString('hex') });
    }
    cursor = page.next;
  }
  return held;
}

/** The session that got furthest speaks for a peer; among equals, the one that changed last. */
function outranks(a: PeerView, b: PeerView): boolean {
  const lead = PROGRESS.indexOf(a.state) - PROGRESS.indexOf(b.state);
  return lead === 0 ? a.since > b.since : lead > 0;
}

/** A peer may have had earlier sessions at other edges or workers, and each remembers only its own. */
function merged(records: readonly HeldPeer[]): HeldPeer {
  const best = records.reduce((one, other) => (outranks(other.peer, one.peer) ? other : one));
  const flapped = records
    .map(({ peer }) => peer)
    .filter(({ flaps }) => flaps > 0)
    .sort((a, b) => Date.parse(b.since) - Date.parse(a.since));
  const flaps = flapped.reduce((sum, peer) => sum + peer.flaps, 0);
  const lastError = best.peer.lastError ?? flapped[0]?.lastError ?? null;
  return { ...best, peer: { ...best.peer, flaps, lastError } };
}

/** Sorted by address. Fails if no edge answers. */
export async function mergedPeers(member: Member): Promise<{ peers: HeldPeer[]; unreachable: string[] }> {
  const edges = knownEdges(member);
  const answers = await Promise.allSettled(edges.map((edge) => peersOf(member, edge)));
  if (answers.every((answer) => answer.status === 'rejected')) throw answers[0]!.reason;
  const byAddress = new Map<string, HeldPeer[]>();
  for (const held of answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : [])))
    byAddress.set(held.order, [...(byAddress.get(held.order) ?? []), held]);
  return {
    peers: [...byAddress.values()].map(merged).sort((a, b) => (a.order < b.order ? -1 : 1)),
    unreachable: edges.filter((_, n) => answers[n]!.status === 'rejected').map((edge) => edge.name),
  };
}
