/** Netlink's framing (netlink(7)): messages, and the attributes inside them, in the host's byte order. */
import { viewOf } from '../../net/bytes.ts';
import { LITTLE_ENDIAN } from '../socket-options.ts';

export const NLMSG_ERROR = 2;
export const NLMSG_DONE = 3;

export const NLM_F_REQUEST = 0x1;
/** The table changed while it was being dumped, so the dump may have gaps. */
export const NLM_F_DUMP_INTR = 0x10;
export const NLM_F_REPLACE = 0x100;
export const NLM_F_EXCL = 0x200;
export const NLM_F_DUMP = 0x300;
export const NLM_F_CREATE = 0x400;

/** In an error: the request is not quoted beyond its header; attributes follow it. */
const NLM_F_CAPPED = 0x100;
const NLM_F_ACK_TLVS = 0x200;
const NLMSGERR_ATTR_MSG = 1;
const STATUS_BYTES = 4;

export const HEADER_BYTES = 16;
export const TYPE_AT = 4;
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
  writeHeader(viewOf(bytes), 0, HEADER_BYTES + body.length, { type, flags, sequence });
  bytes.set(body, HEADER_BYTES);
  return bytes;
}

export function writeHeader(view: DataView, at: number, length: number, header: Omit<Message, 'body'>): void {
  view.setUint32(at, length, LITTLE_ENDIAN);
  view.setUint16(at + TYPE_AT, header.type, LITTLE_ENDIAN);
  view.setUint16(at + FLAGS_AT, header.flags, LITTLE_ENDIAN);
  view.setUint32(at + SEQUENCE_AT, header.sequence, LITTLE_ENDIAN);
}

export function uint32(value: number): Uint8Array {
  return new Uint8Array(Uint32Array.of(value).buffer);
}

/** Padded, so that the next can follow it. */
export function encodeAttribute(type: number, value: Uint8Array | number): Uint8Array {
  const data = typeof value === 'number' ? uint32(value) : value;
  const bytes = new Uint8Array(aligned(ATTRIBUTE_HEADER_BYTES + data.length));
  new Uint16Array(bytes.buffer).set([ATTRIBUTE_HEADER_BYTES + data.length, type]);
  bytes.set(data, ATTRIBUTE_HEADER_BYTES);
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
  return body.length < STATUS_BYTES ? 0 : viewOf(body).getInt32(0, LITTLE_ENDIAN);
}

/** The kernel's own words in an extended acknowledgement, if it gave any. */
export function explanationOf({ type, flags, body }: Message): string | undefined {
  if (type !== NLMSG_ERROR || !(flags & NLM_F_ACK_TLVS) || !(flags & NLM_F_CAPPED)) return undefined;
  const text = decodeAttributes(body.subarray(STATUS_BYTES + HEADER_BYTES)).get(NLMSGERR_ATTR_MSG);
  return text && Buffer.from(text.subarray(0, -1)).toString();
}
