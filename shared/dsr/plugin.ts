/** DSR at the edge, which owns the sockets and passes every packet to the node's actor. */
import { readFileSync, writeFileSync } from 'node:fs';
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

/** A DSR packet carries its final destination, so a kernel that forwards would route it too. Returns how to undo this. */
function stopKernelForwarding(device: string): () => void {
  const file = `/proc/sys/net/ipv4/conf/${device}/forwarding`;
  const change = (from: string, to: string): boolean => {
    try {
      if (!readFileSync(file, 'utf8').startsWith(from)) return false;
      writeFileSync(file, to);
      return true;
    } catch {
      // A container may not write it. The kernel's copies then come out of the TUN device, and are dropped.
      return false;
    }
  };
  return change('1', '0') ? () => change('0', '1') : () => {};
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
  const undo = interfaces.map(stopKernelForwarding);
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
      for (const restore of undo) restore();
    },
  };
}

export const protocol: PacketProtocol = { edge };
