/** The command, from source, with one more protocol: it forwards plain IP in the shards, and echoes experimental packets. */
import type { PacketProtocol, Registration } from '../shared/forwarding/contract.ts';
import { PACKET_PROTOCOLS } from '../shared/forwarding/protocols.ts';
import { icmpError } from '../shared/net/icmp.ts';
import * as ip from '../shared/net/ip.ts';

const [OVER_RAW, OVER_LINK, DELIVERED, BY_NAME] = [253, 254, 9, 252];

function echo(bytes: Uint8Array) {
  const header = {
    source: ip.destinationOf(bytes),
    destination: ip.sourceOf(bytes),
    protocol: ip.protocolOf(bytes),
  };
  return ip.encodePacket(header, ip.payloadOf(bytes), Uint8Array.of(ip.hopLimitOf(bytes)));
}

const protocol: PacketProtocol = {
  edge: (_context, out) => ({
    ports: [
      {
        kind: 'tun',
        device: 'relay',
        mtu: 1500,
        steer: [{ to: '10.0.2.0/24', from: '10.0.1.0/24' }, { to: 'fd00:2::/64' }],
      },
      { kind: 'raw', version: 4, protocol: OVER_RAW },
      { kind: 'raw', version: 6, protocol: OVER_RAW },
      { kind: 'link', version: 4, device: 'west', protocol: OVER_LINK, promiscuous: true },
      { kind: 'raw', version: 4, protocol: BY_NAME },
    ],
    dispatch({ bytes, port, link, station }) {
      if (port === 4) return 'forwarding.1';
      if (port === 3) out.transmit(echo(bytes), link, station!);
      return port === 3 ? null : ip.flowOf(bytes);
    },
  }),
  shard: ({ member }) => ({
    handle(packet, fib, _now, out) {
      const { bytes, port } = packet;
      if (port === 4 && member.self.name === 'forwarding.1') {
        bytes[ip.IPV4_HEADER_BYTES] ^= 0x80;
        return out.pass(packet, 'forwarding.0');
      }
      if (port > 0) return out.send(echo(bytes));
      if (ip.protocolOf(bytes) === DELIVERED) return out.deliver(bytes);
      const hop = fib.nextHop(ip.destinationOf(bytes), ip.flowOf(bytes));
      if (!hop) return out.drop('no-route');
      if (ip.hopLimitOf(bytes) <= 1)
        return out.send(icmpError(bytes, fib.sourceFor(ip.sourceOf(bytes))!, 'timeExceeded')!);
      ip.setHopLimit(bytes, ip.hopLimitOf(bytes) - 1);
      out.send(bytes, hop.gateway, hop.link);
    },
  }),
};

(PACKET_PROTOCOLS as Registration[]).push({
  name: 'relay',
  settings: () => true,
  load: async () => ({ protocol }),
});
await import('../services/main.ts');
