/** BGP4MP and BGP4MP_ET (RFC 6396 §4.4, RFC 8050 §3), and the BGP type that came before them (RFC 6396 §B.2.1). */
import { HEADER_BYTES, MARKER_BYTES, UPDATE } from '../bgp/header.ts';
import {
  addressBytesOf,
  AFI_IPV4,
  AFI_IPV6,
  type Entry,
  type RecordedPeer,
  type StateChange,
} from './entry.ts';
import { Fields } from './fields.ts';
import { DamagedRecord, type Warn } from './problem.ts';
import { BGP4MP_ET, type MrtRecord } from './records.ts';
import { readUpdate } from './update.ts';

interface Layout {
  readonly asnBytes: 2 | 4;
  readonly state?: true;
  readonly sent?: true;
  readonly addPath?: true;
}

const SUBTYPES = new Map<number, Layout>([
  [0, { asnBytes: 2, state: true }],
  [1, { asnBytes: 2 }],
  [4, { asnBytes: 4 }],
  [5, { asnBytes: 4, state: true }],
  [6, { asnBytes: 2, sent: true }],
  [7, { asnBytes: 4, sent: true }],
  [8, { asnBytes: 2, addPath: true }],
  [9, { asnBytes: 4, addPath: true }],
  [10, { asnBytes: 2, sent: true, addPath: true }],
  [11, { asnBytes: 4, sent: true, addPath: true }],
]);
const BGP_UPDATE = 1;
const BGP_STATE_CHANGE = 3;
const STATES_BYTES = 4;

function readStates(
  fields: Fields,
  record: MrtRecord,
  peer: RecordedPeer,
  microseconds?: number,
): StateChange {
  if (fields.remaining !== STATES_BYTES)
    throw new DamagedRecord(`its two states take ${fields.remaining} bytes`);
  const oldState = fields.uint(2, 'the old state');
  return { kind: 'state', record, peer, microseconds, oldState, newState: fields.uint(2, 'the new state') };
}

/** Zebra left the interface and addresses out of some records: there the states or the marker come at once. */
function readAddresses(fields: Fields, layout: Layout): [Uint8Array, Uint8Array] {
  const isShort = layout.state ? fields.remaining === STATES_BYTES : fields.startsWithOnes(4);
  if (isShort) return [new Uint8Array(4), new Uint8Array(4)];
  fields.skip(2, 'the interface index');
  const afi = fields.uint(2, 'the address family');
  if (afi !== AFI_IPV4 && afi !== AFI_IPV6) throw new DamagedRecord(`its peer has address family ${afi}`);
  return [
    fields.copy(addressBytesOf(afi), 'the peer address'),
    fields.copy(addressBytesOf(afi), 'the local address'),
  ];
}

/** The body of the message, if it is an UPDATE. */
function updateBody(fields: Fields, warn: Warn): Fields | undefined {
  if (!fields.startsWithOnes(MARKER_BYTES)) throw new DamagedRecord('its BGP message has no marker');
  fields.skip(MARKER_BYTES, 'the marker');
  const size = fields.uint(2, 'the message length') - HEADER_BYTES;
  if (size < 0) throw new DamagedRecord('its BGP message is shorter than a header');
  if (fields.uint(1, 'the message type') !== UPDATE) return undefined;
  if (size > fields.remaining) warn(`its UPDATE lacks the last ${size - fields.remaining} bytes`);
  return fields.nested(Math.min(size, fields.remaining), 'the message');
}

export function decodeBgp4mp(record: MrtRecord, warn: Warn): Entry[] | undefined {
  const layout = SUBTYPES.get(record.subtype);
  if (!layout) return undefined;
  const { asnBytes, sent = false, addPath = false } = layout;
  const fields = new Fields(record.view, record);
  const microseconds = record.type === BGP4MP_ET ? fields.uint(4, 'the microsecond timestamp') : undefined;
  const [peerAsn, localAsn] = [fields.uint(asnBytes, 'the peer AS'), fields.uint(asnBytes, 'the local AS')];
  const [peerAddress, localAddress] = readAddresses(fields, layout);
  const peer = { address: peerAddress, asn: peerAsn };
  if (layout.state) return [readStates(fields, record, peer, microseconds)];
  const body = updateBody(fields, warn);
  if (!body) return [];
  const local = { address: localAddress, asn: localAsn };
  const { withdrawn, attributes, announced } = readUpdate(body, addPath, warn);
  return [
    { kind: 'update', record, peer, microseconds, asnBytes, attributes, local, sent, withdrawn, announced },
  ];
}

export function decodeBgp(record: MrtRecord, warn: Warn): Entry[] {
  if (record.subtype !== BGP_UPDATE && record.subtype !== BGP_STATE_CHANGE) return [];
  const fields = new Fields(record.view, record);
  const readPeer = (): RecordedPeer => ({
    asn: fields.uint(2, 'an AS'),
    address: fields.copy(4, 'an address'),
  });
  const peer = readPeer();
  if (record.subtype === BGP_STATE_CHANGE) return [readStates(fields, record, peer)];
  const local = readPeer();
  const update = readUpdate(fields, false, warn);
  return [
    { kind: 'update', record, peer, microseconds: undefined, asnBytes: 2, local, sent: false, ...update },
  ];
}
