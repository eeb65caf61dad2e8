/** What a packet tells of the network, whether it is for this node, to be forwarded, or overheard (draft §8.1.1). */
import type { DsrNode } from './node.ts';
import * as dsr from './packet.ts';

/** The first `crossed` hops have just been shown to work. */
function learnRoute(
  node: DsrNode,
  from: number,
  hops: readonly dsr.Hop[],
  crossed: number,
  now: number,
): void {
  const { cache, settings } = node;
  for (let n = 0; n < hops.length; from = hops[n++]!.address) {
    const hop = hops[n]!;
    cache.learn(from, hop, n < crossed ? 'crossed' : 'listed', now);
    if (n < crossed && !settings.oneWayLinks && !dsr.isExternal(hop))
      cache.learn(hop.address, { address: from, out: hop.in, in: hop.out }, 'reversed', now);
  }
}

/** `arrival` is the hop from the transmitter to this node. */
export function learn(node: DsrNode, packet: dsr.DsrPacket, arrival: dsr.Hop): void {
  const { source, request, replies } = packet;
  const now = node.host.now();
  if (request) learnRoute(node, source, request.hops, request.hops.length, now);
  if (dsr.isRouted(packet)) {
    const { author, hops, travelled } = dsr.authoredRoute(packet);
    // An acknowledgement is sent straight back even over a link that is thought not to work.
    learnRoute(node, author, dsr.needsMaintenance(packet) ? hops : hops.slice(0, travelled), travelled, now);
    if (dsr.isExternal(packet.route.hops[0]!))
      node.cache.learn(author, dsr.hopTo(source, dsr.IF_INDEX_ROUTER), 'crossed', now);
  }
  for (const hops of replies) {
    // The request came as far as the node that replied. The rest is from that node's cache, or lies behind it.
    const replier = hops.findIndex(({ address }) => address === source);
    const crossed = dsr.isExternal(hops[replier + 1] ?? arrival) ? hops.length : replier + 1;
    learnRoute(node, request?.target ?? packet.destination, hops, crossed, now);
  }
  learnRoute(node, dsr.transmitterOf(packet), [arrival], 1, now);
}
