/** Links, addresses and routes, as rtnetlink(7) encodes them. Nothing that is returned shares the message's bytes. */
import { prefixOf, type Prefix } from '../../net/address.ts';
import { viewOf } from '../../net/bytes.ts';
import { LITTLE_ENDIAN } from '../socket-options.ts';
import { aligned, decodeAttributes } from './message.ts';

export const RTM_GETLINK = 18;
export const RTM_GETADDR = 22;
export const RTM_NEWLINK = 16;
export const RTM_NEWROUTE = 24;
export const RTM_DELROUTE = 25;
export const RTM_GETROUTE = 26;

export const MAIN_TABLE = 254;

/** The multicast groups of links, IPv4 and IPv6 addresses and routes, and next-hop objects. */
export const ROUTING_GROUPS = (0x1 | 0x10 | 0x40 | 0x100 | 0x400 | 0x8000_0000) >>> 0;

/** The fixed parts: `ifinfomsg`, `ifaddrmsg`, `rtmsg` and `rtnexthop`. */
export const LINK_BYTES = 16;
export const ADDRESS_BYTES = 8;
export const ROUTE_BYTES = 12;
export const HOP_BYTES = 8;

export const LINK_AT = { index: 4, flags: 8, change: 12 };
export const ADDRESS_AT = { length: 1, link: 4 };
export const ROUTE_AT = {
  length: 1,
  sourceLength: 2,
  tos: 3,
  table: 4,
  protocol: 5,
  scope: 6,
  type: 7,
  flags: 8,
};
export const HOP_AT = { flags: 2, link: 4 };

export const IFF_UP = 0x1;
const IFF_LOWER_UP = 0x1_0000;
export const IFLA = { name: 3, mtu: 4 };
export const IFA_ADDRESS = 1;
export const IFA_LOCAL = 2;
export const RTA = { destination: 1, link: 4, gateway: 5, priority: 6, multipath: 9, table: 15, via: 18 };
const RTNH_F_DEAD = 0x1;
const RTM_F_CLONED = 0x200;

/** By AF_INET and AF_INET6. */
const ADDRESS_SIZES: Readonly<Record<number, number>> = { 2: 4, 10: 16 };
/** By RTN_UNICAST, RTN_BLACKHOLE, RTN_UNREACHABLE, RTN_PROHIBIT and RTN_THROW. */
const ROUTE_TYPES: Readonly<Record<number, KernelRoute['type']>> = {
  1: 'unicast',
  6: 'blackhole',
  7: 'unreachable',
  8: 'unreachable',
  9: 'unreachable',
};

export interface Link {
  readonly index: number;
  /** Enabled, and with a carrier. */
  readonly up: boolean;
  readonly name?: string;
  readonly mtu?: number;
}

export interface LinkAddress {
  readonly link: number;
  readonly local: Uint8Array;
  /** The subnet, or on a point-to-point link the other end. */
  readonly network: Prefix;
}

export interface Hop {
  readonly link: number;
  /** Null if the destination is on the link. */
  readonly gateway: Uint8Array | null;
}

export interface KernelRoute {
  readonly prefix: Prefix;
  readonly table: number;
  /** Who installed it. */
  readonly protocol: number;
  readonly type: 'unicast' | 'blackhole' | 'unreachable';
  readonly metric: number;
  /** Without those that the kernel has marked dead. */
  readonly hops: readonly Hop[];
}

function numberOf(value: Uint8Array | undefined): number | undefined {
  return value && viewOf(value).getUint32(0, LITTLE_ENDIAN);
}

function addressOf(value: Uint8Array, size: number | undefined): Uint8Array {
  if (value.length !== size) throw new RangeError('an address from the kernel has an impossible length');
  return Uint8Array.from(value);
}

function networkOf(address: Uint8Array, length: number): Prefix {
  if (length > 8 * address.length) throw new RangeError('a prefix from the kernel has an impossible length');
  return prefixOf(address, length);
}

export function decodeLink(body: Uint8Array): Link {
  const view = viewOf(body);
  const flags = view.getUint32(LINK_AT.flags, LITTLE_ENDIAN);
  const attributes = decodeAttributes(body.subarray(LINK_BYTES));
  const name = attributes.get(IFLA.name);
  return {
    name: name && Buffer.from(name.subarray(0, -1)).toString(),
    mtu: numberOf(attributes.get(IFLA.mtu)),
    index: view.getInt32(LINK_AT.index, LITTLE_ENDIAN),
    up: (flags & IFF_UP) !== 0 && (flags & IFF_LOWER_UP) !== 0,
  };
}

/** Undefined if it is not an IP address. */
export function decodeAddress(body: Uint8Array): LinkAddress | undefined {
  const attributes = decodeAttributes(body.subarray(ADDRESS_BYTES));
  const address = attributes.get(IFA_ADDRESS);
  if (!address || address.length !== ADDRESS_SIZES[body[0]!]) return undefined;
  return {
    link: viewOf(body).getInt32(ADDRESS_AT.link, LITTLE_ENDIAN),
    local: addressOf(attributes.get(IFA_LOCAL) ?? address, address.length),
    network: networkOf(address, body[ADDRESS_AT.length]!),
  };
}

/** RTA_VIA is a gateway of the other family, after two bytes that name it. */
function gatewayOf(attributes: ReadonlyMap<number, Uint8Array>, size: number): Uint8Array | null {
  const [gateway, via] = [attributes.get(RTA.gateway), attributes.get(RTA.via)];
  if (gateway) return addressOf(gateway, size);
  return via ? addressOf(via.subarray(2), ADDRESS_SIZES[viewOf(via).getUint16(0, LITTLE_ENDIAN)]) : null;
}

function decodeMultipath(bytes: Uint8Array, size: number): Hop[] {
  const view = viewOf(bytes);
  const hops: Hop[] = [];
  for (let at = 0; at < bytes.length;) {
    const length = view.getUint16(at, LITTLE_ENDIAN);
    if (length < HOP_BYTES || at + length > bytes.length)
      throw new RangeError('a next hop of a kernel route has an impossible length');
    const gateway = gatewayOf(decodeAttributes(bytes.subarray(at + HOP_BYTES, at + length)), size);
    if (!(view.getUint8(at + HOP_AT.flags) & RTNH_F_DEAD))
      hops.push({ link: view.getInt32(at + HOP_AT.link, LITTLE_ENDIAN), gateway });
    at += aligned(length);
  }
  return hops;
}

/** Undefined unless it is an IP route that is chosen by destination alone, and leads away from this host. */
export function decodeRoute(body: Uint8Array): KernelRoute | undefined {
  const flags = viewOf(body).getUint32(ROUTE_AT.flags, LITTLE_ENDIAN);
  const [size, type] = [ADDRESS_SIZES[body[0]!], ROUTE_TYPES[body[ROUTE_AT.type]!]];
  if (!size || !type || body[ROUTE_AT.sourceLength] || body[ROUTE_AT.tos] || flags & RTM_F_CLONED)
    return undefined;
  const attributes = decodeAttributes(body.subarray(ROUTE_BYTES));
  const [multipath, link] = [attributes.get(RTA.multipath), numberOf(attributes.get(RTA.link))];
  const single =
    link === undefined || flags & RTNH_F_DEAD ? [] : [{ link, gateway: gatewayOf(attributes, size) }];
  return {
    prefix: networkOf(
      addressOf(attributes.get(RTA.destination) ?? new Uint8Array(size), size),
      body[ROUTE_AT.length]!,
    ),
    table: numberOf(attributes.get(RTA.table)) ?? body[ROUTE_AT.table]!,
    protocol: body[ROUTE_AT.protocol]!,
    type,
    metric: numberOf(attributes.get(RTA.priority)) ?? 0,
    hops: multipath ? decodeMultipath(multipath, size) : single,
  };
}
