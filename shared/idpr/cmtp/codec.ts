/** The Control Message Transport Protocol's messages (RFC 1479 §2.4), and their validation (§2.3). */
import { encode, MalformedMessage, Reader, record, U16, U32, U8 } from '../layout.ts';
import { isSealed, type Key, SCHEME, seal, VALUE_BYTES } from './integrity.ts';

export const CONTROL_PROTOCOL = 38;
export const VERSION = 1;
export const KIND = { datagram: 0, ack: 1, nak: 2 } as const;
export const PROTOCOL = { vgp: 0, flooding: 1, rsqp: 2, pcp: 3 } as const;

/** A NAK's error types, from 1. */
export const FAILURES = [
  'unknown-version',
  'unknown-message-type',
  'unknown-scheme',
  'unacceptable-scheme',
  'no-key',
  'wrong-integrity-value',
  'wrong-length',
  'timestamp-out-of-range',
  'unknown-protocol',
] as const;

export type Failure = (typeof FAILURES)[number];

/** cmtp_new: how far ahead of the clock a timestamp may be, in seconds. */
export const CMTP_NEW = 300;
const HEADER_BYTES = 20;
const ANSWER_HEADER_BYTES = 24;
/** Whoever seals it again, it must fit an IP packet, perhaps inside a data message. */
export const MAX_BODY_BYTES = 65_000;

export interface EntityId {
  readonly domain: number;
  readonly entity: number;
}

export const ENTITY_ID = record<EntityId>(['domain', U16], ['entity', U16]);

export function sameEntity(one: EntityId, other: EntityId): boolean {
  return one.domain === other.domain && one.entity === other.entity;
}

interface Header {
  readonly version: number;
  /** PRT, which is 0, and MSG. */
  readonly kind: number;
  /** DPR and DMS. */
  readonly content: number;
  readonly scheme: number;
  readonly source: EntityId;
  readonly transaction: number;
  readonly timestamp: number;
  readonly length: number;
  readonly error: number;
  readonly information: number;
}

const HEADER = record<Header>(
  ['version', U8],
  ['kind', U8],
  ['content', U8],
  ['scheme', U8],
  ['source', ENTITY_ID],
  ['transaction', U32],
  ['timestamp', U32],
  ['length', U16],
  ['error', U8],
  ['information', U8],
);

export interface Fields {
  readonly kind: number;
  readonly protocol: number;
  readonly type: number;
  readonly source: EntityId;
  /** Who made the DATAGRAM: for one, its source. */
  readonly origin: EntityId;
  readonly transaction: number;
  readonly timestamp: number;
  /** Of a NAK. */
  readonly error: number;
  readonly information: number;
  /** The enclosed message, or an ACK's INFORM. */
  readonly body: Uint8Array;
}

export interface Message extends Fields {
  /** The whole of it, which is passed on unchanged. */
  readonly bytes: Uint8Array;
}

/** @throws RangeError if it is too long. */
export function sealMessage(fields: Fields, key: Key): Message {
  const { kind, protocol, type, origin, body } = fields;
  const value = new Uint8Array(VALUE_BYTES[key.scheme]!);
  const parts = kind === KIND.datagram ? [value, body] : [encode(ENTITY_ID, origin), body, value];
  const length = parts.reduce((sum, part) => sum + part.length, HEADER_BYTES);
  if (body.length > MAX_BODY_BYTES) throw new RangeError(`a control message cannot have ${length} bytes`);
  const header = { ...fields, version: VERSION, content: (protocol << 4) | type, scheme: key.scheme, length };
  const bytes = Uint8Array.from(Buffer.concat([encode(HEADER, header), ...parts]));
  seal(key, bytes, kind === KIND.datagram ? HEADER_BYTES : length - value.length);
  return { ...fields, bytes };
}

export interface Verdict {
  /** After a failure, only what is needed to answer it can be relied on. */
  readonly message: Message;
  readonly failure?: Failure;
  /** For the NAK: the version or the scheme that would do. */
  readonly information?: number;
}

export interface Validation {
  keyOf(domain: number): Key | undefined;
  /** The scheme to suggest to a domain without a key. */
  readonly scheme: number;
  readonly seconds: number;
}

/** The checks are in the RFC's order. @throws MalformedMessage if there is not even a header to answer. */
export function validate(received: Uint8Array, { keyOf, scheme, seconds }: Validation): Verdict {
  const bytes = Uint8Array.from(received);
  const reader = new Reader(bytes);
  const header = HEADER.read(reader);
  const answers = header.kind === KIND.ack || header.kind === KIND.nak;
  const valueBytes = VALUE_BYTES[header.scheme] ?? 0;
  const valueAt = answers ? bytes.length - valueBytes : HEADER_BYTES;
  if (answers && valueAt < ANSWER_HEADER_BYTES) throw new MalformedMessage('an acknowledgement is cut short');
  const message = {
    ...header,
    protocol: header.content >> 4,
    type: header.content & 0xf,
    origin: answers ? ENTITY_ID.read(reader) : header.source,
    body: answers ? bytes.subarray(ANSWER_HEADER_BYTES, valueAt) : bytes.subarray(valueAt + valueBytes),
    bytes,
  };
  const fail = (failure: Failure, information = 0): Verdict => ({ message, failure, information });
  const key = keyOf(header.source.domain);
  const wanted = key?.scheme ?? scheme;
  if (header.version !== VERSION) return fail('unknown-version', VERSION);
  if (!answers && header.kind !== KIND.datagram) return fail('unknown-message-type');
  if (header.scheme >= VALUE_BYTES.length) return fail('unknown-scheme', wanted);
  if (header.scheme === SCHEME.none || header.scheme !== wanted) return fail('unacceptable-scheme', wanted);
  if (!key) return fail('no-key');
  if (!isSealed(key, bytes, valueAt)) return fail('wrong-integrity-value');
  if (header.length !== bytes.length || message.body.length > MAX_BODY_BYTES) return fail('wrong-length');
  if (header.timestamp > seconds + CMTP_NEW) return fail('timestamp-out-of-range');
  return message.protocol > PROTOCOL.pcp ? fail('unknown-protocol') : { message };
}
