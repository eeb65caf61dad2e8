/** TABLE_DUMP and TABLE_DUMP_V2 (RFC 6396 §4.2 and §4.3, RFC 8050 §4). */
import { MP_REACH_NLRI } from '../bgp/update/attribute.ts';
import {
  addressBytesOf,
  AFI_IPV4,
  AFI_IPV6,
  type RecordedAttribute,
  type RecordedPeer,
  type RibEntry,
  SAFI_MULTICAST,
  SAFI_UNICAST,
} from './entry.ts';
import { Fields } from './fields.ts';
import { DamagedRecord } from './problem.ts';
import type { MrtRecord, Span } from './records.ts';
import { checkPrefixLength, findAttribute, readAttributes, readNextHop } from './update.ts';

/** Subtypes 3 and 4 are not in the RFC: early four-octet collectors wrote them. */
const TABLE_DUMP_SUBTYPES = new Map<number, { afi: number; asnBytes: 2 | 4 }>([
  [1, { afi: AFI_IPV4, asnBytes: 2 }],
  [2, { afi: AFI_IPV6, asnBytes: 2 }],
  [3, { afi: AFI_IPV4, asnBytes: 4 }],
  [4, { afi: AFI_IPV6, asnBytes: 4 }],
]);

export const PEER_INDEX_TABLE = 1;
export const PEER_IS_IPV6 = 1;
export const PEER_IS_AS4 = 2;
export const RIB_SUBTYPES = new Map([
  [2, { afi: AFI_IPV4, safi: SAFI_UNICAST, addPath: false }],
  [3, { afi: AFI_IPV4, safi: SAFI_MULTICAST, addPath: false }],
  [4, { afi: AFI_IPV6, safi: SAFI_UNICAST, addPath: false }],
  [5, { afi: AFI_IPV6, safi: SAFI_MULTICAST, addPath: false }],
  [8, { afi: AFI_IPV4, safi: SAFI_UNICAST, addPath: true }],
  [9, { afi: AFI_IPV4, safi: SAFI_MULTICAST, addPath: true }],
  [10, { afi: AFI_IPV6, safi: SAFI_UNICAST, addPath: true }],
  [11, { afi: AFI_IPV6, safi: SAFI_MULTICAST, addPath: true }],
]);

/** RFC 6396 §4.3.4 cuts MP_REACH_NLRI down to the next hop, but many writers keep it whole; an AFI starts with zero. */
function nextHopOf(view: DataView, attributes: readonly RecordedAttribute[]): Span | undefined {
  const attribute = findAttribute(attributes, MP_REACH_NLRI);
  if (!attribute) return undefined;
  const fields = new Fields(view, attribute);
  if (fields.remaining > 0 && view.getUint8(attribute.start) === 0) fields.skip(3, 'the AFI and SAFI');
  return readNextHop(fields);
}

export function decodeTableDump(record: MrtRecord): RibEntry[] | undefined {
  const layout = TABLE_DUMP_SUBTYPES.get(record.subtype);
  if (!layout) return undefined;
  const { afi, asnBytes } = layout;
  const fields = new Fields(record.view, record);
  fields.skip(4, 'the view and sequence numbers');
  const { start, end } = fields.span(addressBytesOf(afi), 'the prefix');
  const length = checkPrefixLength(fields.uint(1, 'the prefix length'), afi);
  fields.skip(5, 'the status and originated time');
  const peer = {
    address: fields.copy(end - start, 'the peer address'),
    asn: fields.uint(asnBytes, 'the peer AS'),
  };
  const attributes = readAttributes(fields);
  const prefixes = [{ start, end, length, pathId: undefined }];
  const route = { afi, safi: SAFI_UNICAST, nextHop: nextHopOf(record.view, attributes), prefixes };
  return [{ kind: 'rib', record, peer, microseconds: undefined, asnBytes, attributes, route }];
}

export function decodePeerIndexTable(record: MrtRecord): RecordedPeer[] {
  const fields = new Fields(record.view, record);
  fields.skip(4, 'the collector identifier');
  fields.skip(fields.uint(2, 'the view name length'), 'the view name');
  return Array.from({ length: fields.uint(2, 'the peer count') }, () => {
    const type = fields.uint(1, 'a peer type');
    fields.skip(4, 'a peer identifier');
    const address = fields.copy(type & PEER_IS_IPV6 ? 16 : 4, 'a peer address');
    return { address, asn: fields.uint(type & PEER_IS_AS4 ? 4 : 2, 'a peer AS') };
  });
}

export function decodeRib(record: MrtRecord, peers: readonly RecordedPeer[]): RibEntry[] | undefined {
  const layout = RIB_SUBTYPES.get(record.subtype);
  if (!layout) return undefined;
  const { afi, safi, addPath } = layout;
  const fields = new Fields(record.view, record);
  fields.skip(4, 'the sequence number');
  const length = checkPrefixLength(fields.uint(1, 'the prefix length'), afi);
  const { start, end } = fields.span((length + 7) >> 3, 'the prefix');
  const entries: RibEntry[] = [];
  for (let count = fields.uint(2, 'the entry count'); count > 0; count--) {
    const index = fields.uint(2, 'a peer index');
    const peer = peers[index];
    if (!peer) throw new DamagedRecord(`peer ${index} is in no PEER_INDEX_TABLE before it`);
    fields.skip(4, 'an originated time');
    const pathId = addPath ? fields.uint(4, 'a path identifier') : undefined;
    const attributes = readAttributes(fields);
    const nextHop = nextHopOf(record.view, attributes);
    const route = { afi, safi, nextHop, prefixes: [{ start, end, length, pathId }] };
    entries.push({ kind: 'rib', record, peer, microseconds: undefined, asnBytes: 4, attributes, route });
  }
  return entries;
}
