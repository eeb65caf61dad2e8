/** Writes DSR packets. */
import * as ip from '../net/ip.ts';
import {
  ADDRESS_BYTES,
  FIXED_HEADER_BYTES,
  OPTION,
  REPLY_LAST_EXTERNAL,
  ROUTE_BITS,
  SUBJECT_BYTES,
} from './options.ts';
import * as dsr from './packet.ts';

const ALIGNMENT = 4;

const uint16 = (value: number): number[] => [(value >> 8) & 0xff, value & 0xff];

export function octetsOf(address: number): number[] {
  return [address >>> 24, (address >> 16) & 0xff, (address >> 8) & 0xff, address & 0xff];
}

function addressesOf(hops: readonly dsr.Hop[]): number[] {
  return hops.flatMap(({ address }) => octetsOf(address));
}

/** That a hop is external is said by the standard's own bits. */
function indexesOf(hops: readonly dsr.Hop[]): number[] {
  return hops.flatMap((hop) =>
    dsr.isExternal(hop) ? [dsr.ANY_INTERFACE, dsr.ANY_INTERFACE] : [hop.out, hop.in],
  );
}

/** Among nodes that have one interface each, the extension is never sent. */
function option(type: number, data: readonly number[], indexes: readonly number[] = []): number[] {
  const extension = indexes.some(Boolean) ? [OPTION.interfaces, indexes.length, ...indexes] : [];
  return [type, data.length, ...data, ...extension];
}

function requestOption({ id, target, hops, out }: dsr.RouteRequest): number[] {
  const data = [...uint16(id), ...octetsOf(target), ...addressesOf(hops)];
  return option(OPTION.request, data, [...indexesOf(hops), out]);
}

function replyOption(hops: readonly dsr.Hop[]): number[] {
  const flags = dsr.isExternal(hops.at(-1)!) ? REPLY_LAST_EXTERNAL : 0;
  return option(OPTION.reply, [flags, ...addressesOf(hops)], indexesOf(hops));
}

function errorOption(error: dsr.RouteError): number[] {
  const { type, salvage, source, destination, subject, more = [], out } = error;
  const specific = [...octetsOf(subject).slice(ADDRESS_BYTES - (SUBJECT_BYTES[type] ?? 0)), ...more];
  return option(
    OPTION.error,
    [type, salvage, ...octetsOf(source), ...octetsOf(destination), ...specific],
    [out],
  );
}

function ackOption({ id, source, destination }: dsr.Acknowledgement): number[] {
  return option(OPTION.ack, [...uint16(id), ...octetsOf(source), ...octetsOf(destination)]);
}

function routeOption({ hops, segmentsLeft, salvage }: dsr.SourceRoute): number[] {
  const indexes = indexesOf(hops);
  if (hops.length === 1 && !indexes.some(Boolean)) return [];
  const bits =
    (dsr.isExternal(hops[0]!) ? ROUTE_BITS.firstExternal : 0) |
    (dsr.isExternal(hops.at(-1)!) ? ROUTE_BITS.lastExternal : 0) |
    (salvage << ROUTE_BITS.salvageShift) |
    segmentsLeft;
  return option(OPTION.sourceRoute, [...uint16(bits), ...addressesOf(hops.slice(0, -1))], indexes);
}

function padding(length: number): number[] {
  const missing = -length & (ALIGNMENT - 1);
  return missing === 0 ? [] : missing === 1 ? [OPTION.pad1] : option(OPTION.padN, missing === 2 ? [] : [0]);
}

export function optionsHeader(packet: dsr.DsrPacket): Uint8Array {
  const { request, route, ackRequest } = packet;
  const options = (request ? requestOption(request) : []).concat(
    ...packet.replies.map(replyOption),
    ...packet.errors.map(errorOption),
    ...packet.acks.map(ackOption),
    ...packet.unknown.map(({ type, data }) => option(type, [...data])),
    ackRequest === undefined ? [] : option(OPTION.ackRequest, uint16(ackRequest)),
    route ? routeOption(route) : [],
  );
  if (dsr.hasData(packet)) options.push(...padding(options.length));
  const header = new Uint8Array(FIXED_HEADER_BYTES + options.length);
  header.set([packet.nextHeader, 0, ...uint16(options.length)]);
  header.set(options, FIXED_HEADER_BYTES);
  return header;
}

function withIpHeader(packet: dsr.DsrPacket, protocol: number, header: Uint8Array): Uint8Array {
  const { ttl: hopLimit, tos: trafficClass, id, dontFragment, ipOptions, payload } = packet;
  const source = Uint8Array.from(octetsOf(packet.source));
  const destination = Uint8Array.from(octetsOf(packet.destination));
  const fields = { source, destination, protocol, hopLimit, trafficClass, id, dontFragment };
  const bytes = ip.encodePacket(fields, ipOptions, header, payload);
  if (ipOptions.length === 0) return bytes;
  bytes[0]! += ipOptions.length / ALIGNMENT;
  ip.sealHeader(bytes);
  return bytes;
}

/** `header` is the packet's `optionsHeader`, for a caller that has made it already. */
export function encodePacket(packet: dsr.DsrPacket, header = optionsHeader(packet)): Uint8Array {
  return withIpHeader(packet, dsr.DSR_PROTOCOL, header);
}

/** Without the DSR Options header. */
export function toIp(packet: dsr.DsrPacket): Uint8Array {
  return withIpHeader(packet, packet.nextHeader, dsr.NOTHING);
}
