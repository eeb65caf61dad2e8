/** NOTIFICATION (RFC 4271 §4.5): its codes, its encoding, and what each means in words. */
import { toHex } from '../net/bytes.ts';
import { encodeMessage, HEADER_BYTES, MAX_MESSAGE_BYTES, NOTIFICATION } from './header.ts';

export interface Notification {
  readonly code: number;
  readonly subcode: number;
  readonly data: Uint8Array;
}

/** A fault that ends a session with a NOTIFICATION. */
export class NotificationError extends Error implements Notification {
  readonly code: number;
  readonly subcode: number;
  readonly data: Uint8Array;

  constructor(code: number, subcode: number, reason: string, data: Uint8Array = new Uint8Array()) {
    super(reason);
    this.code = code;
    this.subcode = subcode;
    this.data = data;
  }
}

export const UNSPECIFIC = 0;

export const MESSAGE_HEADER_ERROR = 1;
export const CONNECTION_NOT_SYNCHRONIZED = 1;
export const BAD_MESSAGE_LENGTH = 2;
export const BAD_MESSAGE_TYPE = 3;

export const OPEN_MESSAGE_ERROR = 2;
export const UNSUPPORTED_VERSION_NUMBER = 1;
export const BAD_PEER_AS = 2;
export const BAD_BGP_IDENTIFIER = 3;
export const UNSUPPORTED_OPTIONAL_PARAMETER = 4;
export const UNACCEPTABLE_HOLD_TIME = 6;
export const UNSUPPORTED_CAPABILITY = 7;
export const ROLE_MISMATCH = 11;

export const UPDATE_MESSAGE_ERROR = 3;
export const MALFORMED_ATTRIBUTE_LIST = 1;
export const UNRECOGNIZED_WELL_KNOWN_ATTRIBUTE = 2;
export const MISSING_WELL_KNOWN_ATTRIBUTE = 3;
export const ATTRIBUTE_FLAGS_ERROR = 4;
export const ATTRIBUTE_LENGTH_ERROR = 5;
export const INVALID_ORIGIN_ATTRIBUTE = 6;
export const OPTIONAL_ATTRIBUTE_ERROR = 9;
export const INVALID_NETWORK_FIELD = 10;
export const MALFORMED_AS_PATH = 11;

export const HOLD_TIMER_EXPIRED = 4;
export const FSM_ERROR = 5;

export const CEASE = 6;
export const MAXIMUM_PREFIXES_REACHED = 1;
export const ADMINISTRATIVE_SHUTDOWN = 2;
export const PEER_DECONFIGURED = 3;
export const ADMINISTRATIVE_RESET = 4;
export const CONNECTION_REJECTED = 5;
export const OTHER_CONFIGURATION_CHANGE = 6;
export const CONNECTION_COLLISION_RESOLUTION = 7;
export const OUT_OF_RESOURCES = 8;
const HARD_RESET = 9;

export const ROUTE_REFRESH_MESSAGE_ERROR = 7;
export const INVALID_MESSAGE_LENGTH = 1;

export const SEND_HOLD_TIMER_EXPIRED = 8;

/** By code: the name of the code, then those of its subcodes from 1. */
const WORDS: Readonly<Record<number, readonly string[]>> = {
  1: ['Message Header Error', 'Connection Not Synchronized', 'Bad Message Length', 'Bad Message Type'],
  2: [
    'OPEN Message Error',
    'Unsupported Version Number',
    'Bad Peer AS',
    'Bad BGP Identifier',
    'Unsupported Optional Parameter',
    'Authentication Failure',
    'Unacceptable Hold Time',
    'Unsupported Capability',
    '',
    '',
    '',
    'Role Mismatch',
  ],
  3: [
    'UPDATE Message Error',
    'Malformed Attribute List',
    'Unrecognized Well-known Attribute',
    'Missing Well-known Attribute',
    'Attribute Flags Error',
    'Attribute Length Error',
    'Invalid ORIGIN Attribute',
    'AS Routing Loop',
    'Invalid NEXT_HOP Attribute',
    'Optional Attribute Error',
    'Invalid Network Field',
    'Malformed AS_PATH',
  ],
  4: ['Hold Timer Expired'],
  5: [
    'Finite State Machine Error',
    'Unexpected Message in OpenSent',
    'Unexpected Message in OpenConfirm',
    'Unexpected Message in Established',
  ],
  6: [
    'Cease',
    'Maximum Number of Prefixes Reached',
    'Administrative Shutdown',
    'Peer De-configured',
    'Administrative Reset',
    'Connection Rejected',
    'Other Configuration Change',
    'Connection Collision Resolution',
    'Out of Resources',
    'Hard Reset',
    'BFD Down',
  ],
  7: ['ROUTE-REFRESH Message Error', 'Invalid Message Length'],
  8: ['Send Hold Timer Expired'],
};

const CODES_BYTES = 2;
const MAX_DATA_BYTES = MAX_MESSAGE_BYTES - HEADER_BYTES - CODES_BYTES;
export const MAX_COMMUNICATION_BYTES = 255;
const MAX_SHOWN_DATA_BYTES = 32;

/** Data is cut to what every peer can receive (RFC 8654 §5). */
export function encodeNotification({ code, subcode, data }: Notification): Uint8Array {
  return encodeMessage(NOTIFICATION, [code, subcode, ...data.subarray(0, MAX_DATA_BYTES)]);
}

export function decodeNotification(body: Uint8Array): Notification {
  return { code: body[0] ?? 0, subcode: body[1] ?? 0, data: body.subarray(CODES_BYTES) };
}

function carriesCommunication(code: number, subcode: number): boolean {
  return code === CEASE && (subcode === ADMINISTRATIVE_SHUTDOWN || subcode === ADMINISTRATIVE_RESET);
}

/** Where the subcode allows it, the peer is told the reason too (RFC 9003). */
export function cease(subcode: number, reason: string): NotificationError {
  if (!carriesCommunication(CEASE, subcode)) return new NotificationError(CEASE, subcode, reason);
  const text = new Uint8Array(MAX_COMMUNICATION_BYTES);
  const { written } = new TextEncoder().encodeInto(reason, text);
  return new NotificationError(CEASE, subcode, reason, Uint8Array.of(written, ...text.subarray(0, written)));
}

export function isHardReset({ code, subcode }: Notification): boolean {
  return code === CEASE && subcode === HARD_RESET;
}

/** What to send a peer that set the N bit: a Cease that is meant to last ends graceful restart (RFC 8538 §5.1). */
export function hardenIfLasting(notification: Notification): Notification {
  const { code, subcode, data } = notification;
  const lasting = code === CEASE && subcode >= MAXIMUM_PREFIXES_REACHED && subcode <= ADMINISTRATIVE_RESET;
  return lasting ? { code, subcode: HARD_RESET, data: Uint8Array.of(code, subcode, ...data) } : notification;
}

function communicationOf(data: Uint8Array): string | undefined {
  if (data[0] !== data.length - 1) return undefined;
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(data.subarray(1));
  } catch {
    // RFC 9003 §2: invalid UTF-8 is not interpreted.
    return undefined;
  }
}

export function nameNotification({ code, subcode }: Notification): string {
  const name = WORDS[code]?.[0] ?? `error code ${code}`;
  return subcode === UNSPECIFIC ? name : `${name}, ${WORDS[code]?.[subcode] || `subcode ${subcode}`}`;
}

function describeWithData(notification: Notification): string {
  const { code, subcode, data } = notification;
  const name = nameNotification(notification);
  const text = carriesCommunication(code, subcode) ? communicationOf(data) : undefined;
  if (data.length === 0 || text === '') return name;
  if (text !== undefined) return `${name}: "${text}"`;
  const more = data.length > MAX_SHOWN_DATA_BYTES ? '...' : '';
  return `${name} (data ${toHex(data.subarray(0, MAX_SHOWN_DATA_BYTES))}${more})`;
}

/** The result may hold text from the peer. */
export function describeNotification(notification: Notification): string {
  if (!isHardReset(notification) || notification.data.length < CODES_BYTES)
    return describeWithData(notification);
  return `Hard Reset for ${describeWithData(decodeNotification(notification.data))}`;
}
