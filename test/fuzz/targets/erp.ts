/** Packets that seven routers exchanged, damaged and given to one of them again. */
import { deepStrictEqual, ok } from 'node:assert/strict';
import { attach, carriesErp, detach, isImplicit, readHeaders } from '../../../shared/erp/codec.ts';
import { hex, Network, udp } from '../../../shared/erp/network.fixture.ts';
import * as ip from '../../../shared/net/ip.ts';
import type { Case } from '../case.ts';
import { isWhole, packetPiece } from '../packets.ts';

const ROUTES = [
  { hops: ['fd00:3::e', 'fd00:4::d', 'fd00:5::d'], strict: true },
  { hops: ['fd00:6::e', 'fd00:7::e', 'fd00:4::e', 'fd00:5::e'], strict: true },
  { hops: ['fd00:3::e', 'fd00:5::d'] },
  { hops: ['fd00:7::d'] },
];

function fromHost(run: Case): Uint8Array {
  const packet = udp('fd00:1::2', 'fd00:5::2', { size: run.pick([8, 8, 1300]), flowLabel: run.below(3) });
  if (!run.oneIn(3)) return packet;
  const protocol = run.pick([
    ip.IP_PROTOCOL.hopByHop,
    ip.IP_PROTOCOL.fragment,
    ip.IP_PROTOCOL.destinationOptions,
  ]);
  const header = { source: ip.sourceOf(packet), destination: ip.destinationOf(packet), protocol };
  return ip.encodePacket(header, hex('1100 0000 0000 0000'), ip.payloadOf(packet));
}

function checkRoundTrip(packet: Uint8Array): void {
  const headers = carriesErp(packet) ? readHeaders(packet) : 0;
  if (typeof headers === 'number' || isImplicit(headers[0]!)) return;
  const [header] = headers;
  // Hop-by-Hop Options that come out from under a header stay in front of the next one.
  if (packet[header.at] === ip.IP_PROTOCOL.hopByHop) return;
  const again = readHeaders(attach(detach(packet, header, header), header));
  deepStrictEqual(again, headers, 'headers change in a round trip');
}

export function fuzz(run: Case): void {
  const route = () => ({
    ...run.pick(ROUTES),
    setup: run.oneIn(2),
    onFailure: run.pick(['forward', 'discard']),
    nesting: run.below(3),
  });
  const network = new Network('12 25 13 34 45 16 67 74', {
    1: { routes: { a: route(), b: route() }, traffic: { to: 'fd00:5::/64', routes: ['a', 'b'] } },
    3: run.oneIn(2)
      ? {}
      : {
          routes: { round: { hops: ['fd00:6::e', 'fd00:7::e'], setup: run.oneIn(2) } },
          nest: { toward: 'fd00:4::/64', routes: 'round' },
        },
  });
  network.mtus.set('34', run.pick([1280, 1500]));
  const seen: Network['wire'] = [];
  for (let n = 0; n < 4; n++) {
    network.send(1, fromHost(run));
    seen.push(...network.wire);
  }
  for (let n = 0; n < 200; n++) {
    network.now += run.pick([1, 10, 5000]);
    const earlier = run.oneIn(8) ? undefined : run.pick(seen);
    const packet = run.input(() => packetPiece(earlier?.packet ?? fromHost(run), 40));
    if (!isWhole(packet) || ip.isIpv4(packet)) continue;
    checkRoundTrip(packet);
    network.send(earlier?.to ?? 1, packet, earlier?.from);
    if (network.drops.length === 0) run.accept();
    for (const sent of [...network.wire.map((hop) => hop.packet), ...network.arrived])
      ok(isWhole(sent), 'a malformed packet was sent');
    if (network.wire.length > 0 && run.oneIn(4)) seen.push(run.pick(network.wire));
  }
}
