/** Where routes are read from: the partitions, or the edge that holds one peer. */
import type { Holder } from '../../shared/bus/claims.ts';
import type { Member } from '../../shared/bus/member.ts';
import type { Queries, RoutePage, RouteQuery } from '../../shared/bus/queries.ts';
import { quoted } from '../../shared/config/read/problem.ts';
import { formatAddress, parseAddress } from '../../shared/net/address.ts';
import { ask, knownEdges, servingPartitions } from './cluster.ts';
import { mergedPeers } from './peer-list.ts';
import { Refusal } from './refusal.ts';

export interface RouteSource {
  /** Changes whenever the source's cursors lose their meaning. */
  readonly identity: string;
  readonly page: (query: RouteQuery) => Promise<RoutePage>;
}

export interface PeerPlace {
  readonly address: string;
  readonly edgeId: string;
}

export function sourceChanged(): Refusal {
  return new Refusal(
    'conflict',
    'The routes moved to another process while they were being listed. Start again.',
  );
}

export async function askPartition<Name extends keyof Queries>(
  member: Member,
  holder: Holder,
  name: Name,
  request: Queries[Name]['request'],
): Promise<Queries[Name]['reply']> {
  const reply = await ask(member, holder, name, request);
  // A partition announces a change before it answers, so this catches a page from a half-built table.
  const [now] = servingPartitions(member, () => [holder.claim.index]);
  if (now?.id !== holder.id || now.claim.term !== holder.claim.term) throw sourceChanged();
  return reply;
}

export function partitionSources(member: Member, pick?: (count: number) => readonly number[]): RouteSource[] {
  return servingPartitions(member, pick).map((holder) => ({
    identity: `${holder.id} ${holder.claim.term}`,
    page: (query) => askPartition(member, holder, 'routes', query),
  }));
}

/** Finds a peer by its address or its neighbour name. */
export async function placeOf(member: Member, wanted: string): Promise<PeerPlace> {
  const bytes = parseAddress(wanted);
  const address = bytes && formatAddress(bytes);
  const { peers, unreachable } = await mergedPeers(member);
  const held =
    peers.find(({ peer }) => peer.address === address) ?? peers.find(({ peer }) => peer.name === wanted);
  if (held?.peer.state !== 'established' && unreachable.length > 0) {
    throw new Refusal(
      'unavailable',
      `The peer may be on ${unreachable.join(' or ')}, which did not answer. Try again shortly.`,
    );
  }
  if (!held)
    throw new Refusal('notFound', `There is no peer ${quoted(wanted)}. See "mirrorball show peers".`);
  return { address: held.peer.address, edgeId: held.edge.id };
}

export function peerSource(member: Member, place: PeerPlace, direction: 'received' | 'sent'): RouteSource {
  const edge = knownEdges(member).find(({ id }) => id === place.edgeId);
  if (!edge) throw sourceChanged();
  return {
    identity: `${edge.id} ${place.address} ${direction}`,
    page: async (query) => {
      const page = await ask(member, edge, 'peerRoutes', { ...query, peer: place.address, direction });
      if (!page) throw sourceChanged();
      return page;
    },
  };
}
