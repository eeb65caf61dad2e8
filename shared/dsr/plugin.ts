/** DSR at the edge, which owns the sockets and passes every packet to the node's actor. */
import type { DsrInterface } from '../api/dsr.ts';
import type { Member } from '../bus/member.ts';
import type { DsrConfig } from '../config/dsr-model.ts';
import type { Context, EdgeSide, Output, PacketProtocol, Port } from '../forwarding/contract.ts';
import { linkIndex, linkMtu } from '../linux/packet-sockets.ts';
import { isIpv4, protocolOf } from '../net/ip.ts';
import { DSR_PROTOCOL } from './packet.ts';
import { PORT } from './ports.ts';

/** For the header of a route of 15 hops, with the second IP header that a fragment gets. */
const HEADER_ROOM = 100;
const MIN_IPV4_MTU = 68;
const IGMP = 2;

/** Subscriptions last as long as the process, and a reload replaces the interfaces behind them. */
const current = new WeakMap<Member, readonly string[]>();

function interfaceOf(device: string): DsrInterface {
  return { link: linkIndex(device), mtu: linkMtu(device) };
}

function portsOf({ device, mtu, address, routes, interfaces, promiscuous }: DsrConfig): Port[] {
  const narrowest = Math.min(...interfaces.map((name) => interfaceOf(name).mtu));
  return [
    {
      kind: 'tun',
      device,
      mtu: mtu ?? Math.max(MIN_IPV4_MTU, narrowest - HEADER_ROOM),
      addresses: [address],
      routes,
      // A DSR packet carries its final destination, so a kernel that forwards would route it too.
      unforwarded: interfaces.map((name) => ({ device: name, protocol: DSR_PROTOCOL })),
    },
    // Only so that the kernel does not answer DSR with "protocol unreachable".
    { kind: 'raw', version: 4, protocol: DSR_PROTOCOL },
    ...interfaces.map((name): Port => ({
      kind: 'link',
      version: 4,
      device: name,
      protocol: DSR_PROTOCOL,
      promiscuous,
    })),
  ];
}

function edge({ config, member }: Context, out: Output): EdgeSide {
  const { interfaces } = config.dsr!;
  const ports = portsOf(config.dsr!);
  if (!current.has(member)) member.answer('dsrInterfaces', () => current.get(member)!.map(interfaceOf));
  current.set(member, interfaces);
  return {
    ports,
    dispatch({ bytes, port }) {
      if (port >= PORT.firstInterface) return 'dsr';
      // Groups are flooded, so nobody needs to hear who has joined them.
      if (port === PORT.raw || protocolOf(bytes) === IGMP) return null;
      if (isIpv4(bytes) && protocolOf(bytes) !== DSR_PROTOCOL) return 'dsr';
      out.drop(isIpv4(bytes) ? 'loop' : 'not-ipv4');
      return null;
    },
    close() {
      current.set(member, []);
    },
  };
}

export const protocol: PacketProtocol = { edge };
