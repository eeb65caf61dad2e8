/** Data messages (RFC 1479 §1.5.1). Every packet comes this way, so the fields are read in place. */
import { viewOf } from '../../net/bytes.ts';
import { type Key, seal, VALUE_BYTES } from '../cmtp/integrity.ts';
import { DIRECTION, LOCAL_IDS, type PathId } from '../pcp/codec.ts';

export const DATA_PROTOCOL = 35;
export const DATA_HEADER_BYTES = 16;
/** PROTO holds the IP protocol number of the contents. */
export const CONTENTS = { ipv4: 4, control: 38, ipv6: 41 } as const;
export const DATA_AT = {
  version: 0,
  contents: 1,
  length: 2,
  domain: 4,
  entity: 6,
  local: 8,
  timestamp: 12,
} as const;
const VERSION = 1;

export interface DataHeader {
  readonly contents: number;
  /** With the one direction in which this message travels. */
  readonly id: PathId;
  readonly timestamp: number;
}

/** Undefined for a wrong version or length, and unless it goes in one direction. */
export function decodeData(message: Uint8Array): DataHeader | undefined {
  const view = viewOf(message);
  if (message.length < DATA_HEADER_BYTES || view.getUint16(DATA_AT.length) !== message.length)
    return undefined;
  const word = view.getUint32(DATA_AT.local);
  const directions = word >>> 30;
  if (message[DATA_AT.version] !== VERSION || directions === 0 || directions === DIRECTION.both)
    return undefined;
  const originator = { domain: view.getUint16(DATA_AT.domain), entity: view.getUint16(DATA_AT.entity) };
  return {
    contents: message[DATA_AT.contents]!,
    id: { originator, directions, local: word % LOCAL_IDS },
    timestamp: view.getUint32(DATA_AT.timestamp),
  };
}

export function encodeData(
  { contents, id, timestamp }: DataHeader,
  payload: Uint8Array,
  key?: Key,
): Uint8Array {
  const start = DATA_HEADER_BYTES + (key ? VALUE_BYTES[key.scheme]! : 0);
  const message = Buffer.allocUnsafe(start + payload.length);
  message[DATA_AT.version] = VERSION;
  message[DATA_AT.contents] = contents;
  message.writeUint16BE(message.length, DATA_AT.length);
  message.writeUint16BE(id.originator.domain, DATA_AT.domain);
  message.writeUint16BE(id.originator.entity, DATA_AT.entity);
  message.writeUint32BE(id.directions * LOCAL_IDS + id.local, DATA_AT.local);
  message.writeUint32BE(timestamp, DATA_AT.timestamp);
  message.set(payload, start);
  if (key) seal(key, message, DATA_HEADER_BYTES);
  return message;
}
