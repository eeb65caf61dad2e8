/** Netlink's framing (netlink(7)): messages, and the attributes inside them, in the host's byte order. */
import { viewOf } from '../../net/bytes.ts';
import { LITTLE_ENDIAN } from '../socket-options.ts';

export const NLMSG_ERROR = 2;
export const NLMSG_DONE = 3;

export const NLM_F_REQUEST = 0x1;
/** The table changed while it was being dumped, so the dump may have gaps. */
export const NLM_F_DUMP_INTR = 0x10;
export const NLM_F_REPLACE = 0x100;
export const NLM_F_DUMP = 0x300;

const HEADER_BYTES = 16;
const TYPE_AT = 4;
const FLAGS_AT = 6;
const SEQUENCE_AT = 8;
const ATTRIBUTE_HEADER_BYTES = 4;
/** The two bits above mark nesting and byte order. */
const ATTRIBUTE_TYPE_MASK = 0x3fff;

export interface Message {
  readonly type: number;
  readonly flags: number;
  readonly sequence: number;
  readonly body: Uint8Array;
}

export function aligned(length: number): number {
  return (length + 3) & ~3;
}

export function encodeMessage({ type, flags, sequence, body }: Message): Uint8Array {
  const bytes = new Uint8Array(aligned(HEADER_BYTES + body.length));
  const view = viewOf(bytes);
  view.setUint32(0, HEADER_BYTES + body.length, LITTLE_ENDIAN);
  view.setUint16(TYPE_AT, type, LITTLE_ENDIAN);
  view.setUint16(FLAGS_AT, flags, LITTLE_ENDIAN);
  view.setUint32(SEQUENCE_AT, sequence, LITTLE_ENDIAN);
  bytes.set(body, HEADER_BYTES);
  return bytes;
}

/** The bodies are not copied. @throws RangeError if a length is impossible. */
export function decodeMessages(datagram: Uint8Array): Message[] {
  const view = viewOf(datagram);
  const messages: Message[] = [];
  for (let at = 0; at < datagram.length;) {
    const length = view.getUint32(at, LITTLE_ENDIAN);
    if (length < HEADER_BYTES || at + length > datagram.length)
      throw new RangeError('a netlink message has an impossible length');
    messages.push({
      type: view.getUint16(at + TYPE_AT, LITTLE_ENDIAN),
      flags: view.getUint16(at + FLAGS_AT, LITTLE_ENDIAN),
      sequence: view.getUint32(at + SEQUENCE_AT, LITTLE_ENDIAN),
      body: datagram.subarray(at + HEADER_BYTES, at + length),
    });
    at += aligned(length);
  }
  return messages;
}

/** Values by type, not copied. @throws RangeError if a length is impossible. */
export function decodeAttributes(bytes: Uint8Array): Map<number, Uint8Array> {
  const view = viewOf(bytes);
  const attributes = new Map<number, Uint8Array>();
  for (let at = 0; at < bytes.length;) {
    const length = view.getUint16(at, LITTLE_ENDIAN);
    if (length < ATTRIBUTE_HEADER_BYTES || at + length > bytes.length)
      throw new RangeError('a netlink attribute has an impossible length');
    const type = view.getUint16(at + 2, LITTLE_ENDIAN) & ATTRIBUTE_TYPE_MASK;
    attributes.set(type, bytes.subarray(at + ATTRIBUTE_HEADER_BYTES, at + length));
    at += aligned(length);
  }
  return attributes;
}

/** The error number that ends a request: 0 for success, else negative. */
export function statusOf({ body }: Message): number {
  return body.length < 4 ? 0 : viewOf(body).getInt32(0, LITTLE_ENDIAN);
}
