/** Packets that five routers exchanged, damaged and given to one of them again. */
import { deepStrictEqual, ok } from 'node:assert/strict';
import { icmpError } from '../../../shared/net/icmp.ts';
import * as ip from '../../../shared/net/ip.ts';
import { decodeHeader, encodeHeader, SDRP_PROTOCOL } from '../../../shared/sdrp/codec.ts';
import { along, datagram } from '../../../shared/sdrp/network.fixture.ts';
import type { Case } from '../case.ts';
import { isWhole, packetPiece } from '../packets.ts';

const ROUTES = [
  { hops: [65_003, 65_004], strict: true },
  { hops: ['10.0.13.3', '10.0.34.4'], strict: true },
  { hops: [65_001, 65_003, 'loose', 65_002, 'strict', 65_004], strict: true },
  [65_005, 65_004],
  ['10.5.0.1', 65_002],
  [65_003, 65_009],
];

export function fuzz(run: Case): void {
  const network = along(run.several(3, () => run.pick(ROUTES)));
  network.mtus[run.pick(['13', '34', '35'])] = run.pick([68, 576, 1500]);
  const seen: { from: number; to: number; packet: Uint8Array }[] = [];
  const fromHost = () => datagram({ size: run.pick([28, 40, 700, 1500]), dontFragment: run.oneIn(2) });
  network.probe();
  seen.push(...network.wire);
  network.send(fromHost());
  seen.push(...network.wire);
  for (const { from, to, packet } of seen.slice(0, 2)) {
    const error = icmpError(
      packet,
      Uint8Array.of(10, 0, 13, 3),
      run.pick([
        [3, 4],
        [3, 1],
        [11, 0],
      ]),
      600,
    );
    if (error) seen.push({ from: to, to: from, packet: error });
  }
  for (let n = 0; n < 200; n++) {
    network.now += run.pick([1, 10, 5000]);
    const earlier = run.oneIn(8) ? undefined : run.pick(seen);
    const packet = run.input(() => packetPiece(earlier?.packet ?? fromHost()));
    if (!isWhole(packet) || !ip.isIpv4(packet)) continue;
    const header = decodeHeader(ip.payloadOf(packet));
    if (header)
      deepStrictEqual(decodeHeader(encodeHeader(header)), header, 'a header changes in a round trip');
    if (!earlier) network.send(packet);
    else if ([SDRP_PROTOCOL, ip.IP_PROTOCOL.icmp].includes(ip.protocolOf(packet)))
      network.arrive(earlier.to, packet, earlier.from);
    else continue;
    if (network.drops.length === 0) run.accept();
    for (const sent of [...network.wire.map((hop) => hop.packet), ...network.hosts])
      ok(isWhole(sent), 'a malformed packet was sent');
    if (network.wire.length > 0 && run.oneIn(4)) seen.push(run.pick(network.wire));
  }
  for (const view of network.routers.get(1).views(network.now))
    ok(view.mtu === null || view.mtu > 0, 'the MTU');
}
