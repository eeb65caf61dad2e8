/** Reads DSR packets. Nothing is copied. */
import * as ip from '../net/ip.ts';
import {
  ADDRESS_BYTES,
  FIXED_BYTES,
  FIXED_HEADER_BYTES,
  FLOW_STATE_FLAG,
  OPTION,
  REPLY_LAST_EXTERNAL,
  ROUTE_BITS,
  SALVAGE_MASK,
  SUBJECT_BYTES,
} from './options.ts';
import * as dsr from './packet.ts';

const MAX_OPTIONS = 64;
/** These appear once at most, and do not count: a packet that one node takes, the next must take too. */
const ADDED_ON_THE_WAY: readonly number[] = [OPTION.sourceRoute, OPTION.ackRequest];

/** Why bytes are not a packet. */
export class Malformed extends Error {}

type Draft = { -readonly [Key in keyof dsr.DsrPacket]: dsr.DsrPacket[Key] };

interface Option {
  readonly type: number;
  readonly data: Uint8Array;
  /** The data of the interface option that follows it, if one does. */
  indexes: Uint8Array;
}

function check(holds: boolean, problem: string): asserts holds {
  if (!holds) throw new Malformed(problem);
}

function addressAt(bytes: Uint8Array, at: number): number {
  return ip.uint16At(bytes, at) * 0x1_0000 + ip.uint16At(bytes, at + 2);
}

function nodeAt(bytes: Uint8Array, at: number): number {
  const address = addressAt(bytes, at);
  check(dsr.isNodeAddress(address), 'an address is not that of a node');
  return address;
}

/** The IP header of any IPv4 packet, with all that follows it as the payload. */
export function fromIp(bytes: Uint8Array): dsr.DsrPacket {
  return {
    ...dsr.EMPTY_PACKET,
    source: addressAt(bytes, ip.IPV4_AT.source),
    destination: addressAt(bytes, ip.IPV4_AT.destination),
    id: ip.uint16At(bytes, ip.IPV4_AT.id),
    ttl: ip.hopLimitOf(bytes),
    tos: bytes[ip.IPV4_AT.tos]!,
    dontFragment: (ip.uint16At(bytes, ip.IPV4_AT.fragment) & ip.DONT_FRAGMENT) !== 0,
    ipOptions: bytes.subarray(ip.IPV4_HEADER_BYTES, ip.headerBytesOf(bytes)),
    nextHeader: ip.protocolOf(bytes),
    payload: ip.payloadOf(bytes),
  };
}

export function isFragment(bytes: Uint8Array): boolean {
  return (ip.uint16At(bytes, ip.IPV4_AT.fragment) & (ip.MORE_FRAGMENTS | ip.FRAGMENT_OFFSET)) !== 0;
}

function splitOptions(bytes: Uint8Array): Option[] {
  const options: Option[] = [];
  for (let at = 0; at < bytes.length;) {
    const type = bytes[at++]!;
    if (type === OPTION.pad1) continue;
    const end = at + 1 + (bytes[at] ?? 0);
    check(end <= bytes.length, 'an option runs past the header');
    const [data, last] = [bytes.subarray(at + 1, end), options.at(-1)];
    if (type === OPTION.interfaces && last) last.indexes = data;
    else if (type !== OPTION.padN && type !== OPTION.interfaces)
      options.push({ type, data, indexes: dsr.NOTHING });
    at = end;
  }
  return options;
}

function indexAt({ indexes }: Option, at: number): number {
  const index = indexes[at] ?? dsr.ANY_INTERFACE;
  check(index < dsr.IF_INDEX_ROUTER, 'an interface index is a reserved one');
  return index;
}

function hopAt(option: Option, n: number, address: number): dsr.Hop {
  return { address, out: indexAt(option, 2 * n), in: indexAt(option, 2 * n + 1) };
}

function hopsOf(option: Option, fixedBytes: number): dsr.Hop[] {
  const length = (option.data.length - fixedBytes) / ADDRESS_BYTES;
  check(length >= 0 && Number.isInteger(length), 'an option holds part of an address');
  return Array.from({ length }, (_, n) =>
    hopAt(option, n, nodeAt(option.data, fixedBytes + ADDRESS_BYTES * n)),
  );
}

function markExternal(hops: dsr.Hop[], n: number): void {
  check(hops.length > 1, 'an external hop has no gateway');
  hops[n] = dsr.hopTo(hops[n]!.address, dsr.IF_INDEX_ROUTER);
}

function readRequest(option: Option): dsr.RouteRequest {
  const hops = hopsOf(option, FIXED_BYTES.request);
  const target = addressAt(option.data, 2);
  check(dsr.isNodeAddress(target) || dsr.isGroup(target), 'the target is neither a node nor a group');
  return { id: ip.uint16At(option.data, 0), target, hops, out: indexAt(option, 2 * hops.length) };
}

function readReply(option: Option): dsr.Hop[] {
  const hops = hopsOf(option, FIXED_BYTES.reply);
  check(hops.length > 0, 'a reply holds no route');
  if (option.data[0]! & REPLY_LAST_EXTERNAL) markExternal(hops, hops.length - 1);
  return hops;
}

function readError(option: Option): dsr.RouteError {
  const { data } = option;
  const [type = 0, salvage = 0] = data;
  const unreachable = type === dsr.ERROR_TYPE.nodeUnreachable;
  const end = FIXED_BYTES.error + (SUBJECT_BYTES[type] ?? 0);
  check(data.length >= end, 'an error is cut short');
  return {
    type,
    salvage: salvage & SALVAGE_MASK,
    source: nodeAt(data, 2),
    destination: nodeAt(data, 6),
    subject: unreachable ? nodeAt(data, FIXED_BYTES.error) : (data[FIXED_BYTES.error] ?? 0),
    more: data.length > end ? data.subarray(end) : undefined,
    out: indexAt(option, 0),
  };
}

function readAck({ data }: Option): dsr.Acknowledgement {
  check(data.length === FIXED_BYTES.ack, 'an acknowledgement has the wrong length');
  return { id: ip.uint16At(data, 0), source: nodeAt(data, 2), destination: nodeAt(data, 6) };
}

function readSourceRoute(option: Option, destination: number): dsr.SourceRoute {
  const hops = hopsOf(option, FIXED_BYTES.sourceRoute);
  const bits = ip.uint16At(option.data, 0);
  const segmentsLeft = bits & ROUTE_BITS.segmentsLeft;
  const salvage = (bits >> ROUTE_BITS.salvageShift) & SALVAGE_MASK;
  // The node that salvaged the packet, or let it in, is listed first and is behind it.
  const behind = Number(salvage > 0 || (bits & ROUTE_BITS.firstExternal) !== 0);
  check(segmentsLeft <= hops.length - behind, 'more segments are left than the route has');
  hops.push(hopAt(option, hops.length, destination));
  if (bits & ROUTE_BITS.firstExternal) markExternal(hops, 0);
  if (bits & ROUTE_BITS.lastExternal) markExternal(hops, hops.length - 1);
  return { hops, segmentsLeft, salvage };
}

function addOption(packet: Draft, option: Option): void {
  const { type, data } = option;
  if (type === OPTION.request || type === OPTION.sourceRoute) {
    check(!packet.request && !packet.route, 'there is more than one request or source route');
    if (type === OPTION.request) packet.request = readRequest(option);
    else packet.route = readSourceRoute(option, packet.destination);
  } else if (type === OPTION.ackRequest) {
    check(packet.ackRequest === undefined, 'there is more than one acknowledgement request');
    // What follows the identification is an extension (RFC 4728 §7.4.1).
    check(data.length >= FIXED_BYTES.ackRequest, 'an acknowledgement request is cut short');
    packet.ackRequest = ip.uint16At(data, 0);
  } else if (type === OPTION.reply) packet.replies = [...packet.replies, readReply(option)];
  else if (type === OPTION.error) packet.errors = [...packet.errors, readError(option)];
  else if (type === OPTION.ack) packet.acks = [...packet.acks, readAck(option)];
  else packet.unknown = [...packet.unknown, { type, data }];
}

function read(bytes: Uint8Array): dsr.DsrPacket {
  check(ip.isWellFormed(bytes) && ip.isIpv4(bytes), 'it is not an IPv4 packet');
  check(ip.protocolOf(bytes) === dsr.DSR_PROTOCOL && !isFragment(bytes), 'it is not a whole DSR packet');
  const packet: Draft = fromIp(bytes);
  const header = packet.payload;
  check(header.length >= FIXED_HEADER_BYTES, 'the header is cut short');
  check((header[1]! & FLOW_STATE_FLAG) === 0, 'it has a flow state header');
  const end = FIXED_HEADER_BYTES + ip.uint16At(header, 2);
  check(end <= header.length, 'the header runs past the packet');
  const options = splitOptions(header.subarray(FIXED_HEADER_BYTES, end));
  const carried = options.filter(({ type }) => !ADDED_ON_THE_WAY.includes(type));
  check(carried.length <= MAX_OPTIONS, `there are more than ${MAX_OPTIONS} options`);
  for (const option of options) addOption(packet, option);
  packet.nextHeader = header[0]!;
  packet.payload = dsr.hasData(packet) ? header.subarray(end) : dsr.NOTHING;
  check(dsr.isNodeAddress(packet.source), 'the source is not a node');
  if (packet.request) return packet;
  check(dsr.isNodeAddress(packet.destination), 'the destination is not a node');
  packet.route ??= { hops: [dsr.hopTo(packet.destination)], segmentsLeft: 0, salvage: 0 };
  return packet;
}

/** Takes any bytes, and throws nothing. */
export function decodePacket(bytes: Uint8Array): dsr.DsrPacket | Malformed {
  try {
    return read(bytes);
  } catch (error) {
    if (error instanceof Malformed) return error;
    throw error;
  }
}
