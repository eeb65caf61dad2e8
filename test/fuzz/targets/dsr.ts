/** Packets that six nodes exchanged, damaged and given to one of them again. */
import { deepStrictEqual, ok } from 'node:assert/strict';
import { decodePacket, Malformed } from '../../../shared/dsr/decode.ts';
import { encodePacket } from '../../../shared/dsr/encode.ts';
import { datagram, Network } from '../../../shared/dsr/network.fixture.ts';
import { neighborViews, routeViews } from '../../../shared/dsr/views.ts';
import type { Case } from '../case.ts';
import { isWhole, packetPiece } from '../packets.ts';

const NODES = [1, 2, 3, 4, 5, 6];
const LINKS = ['1-2 2-3 3-4/b 2-5 5-4 4-6 1>3', '1-2 2-5 5-4 4-6 3-4/b', '1-2 2-3 3-4/b 4>6 6>4'];

export function fuzz(run: Case): void {
  const network = new Network(LINKS[0], { oneWayLinks: run.oneIn(4), 6: { external: ['192.0.2.0/24'] } });
  network.mtus.b = run.pick([68, 576, 1500]);
  const seen = LINKS.flatMap((links) =>
    [4, '192.0.2.7', '239.1.1.1'].flatMap((to) => {
      network.rewire(links);
      network.send(1, to, run.pick([28, 200, 1400]));
      return network.wire;
    }),
  );
  for (let n = 0; n < 100; n++) {
    const earlier = run.pick(seen);
    const bytes = run.input(() => packetPiece(run.oneIn(8) ? datagram(1, 4) : earlier.bytes));
    const packet = decodePacket(bytes);
    if (!(packet instanceof Malformed)) {
      run.accept();
      deepStrictEqual(decodePacket(encodePacket(packet)), packet, 'a packet changes in a round trip');
    }
    const node = network.nodes.get(earlier.to) ?? network.node(run.pick(NODES));
    // The network itself refuses a frame that is malformed or too long.
    network.run(() => node.receive(bytes, 0), run.pick([5, 300]));
    for (const { bytes } of network.delivered) ok(isWhole(bytes), 'a malformed packet was delivered');
    JSON.stringify([routeViews(node), neighborViews(node)]);
  }
  network.run(() => {}, 600_000);
  network.run(() => {}, 60_000);
  ok(network.wire.length === 0, 'the network never falls silent');
}
