/** What both directions of the codec know of the DSR Options header (RFC 4728 §6). */
import { ERROR_TYPE } from './packet.ts';

export const FIXED_HEADER_BYTES = 4;
export const FLOW_STATE_FLAG = 0x80;
export const ADDRESS_BYTES = 4;

export const OPTION = {
  padN: 0,
  request: 1,
  reply: 2,
  error: 3,
  ack: 32,
  /**
   * An extension, for the draft's interface indexes: OUT and IN of each hop of the option before it. Its type tells
   * nodes that do not know it to remove it.
   */
  interfaces: 62,
  sourceRoute: 96,
  ackRequest: 160,
  pad1: 224,
} as const;

/** Of each option's data, before its addresses or its type-specific information. */
export const FIXED_BYTES = {
  request: 6,
  reply: 1,
  error: 10,
  ack: 10,
  sourceRoute: 2,
  ackRequest: 2,
} as const;

/** Of the type-specific information that this node reads, by the type of the error. */
export const SUBJECT_BYTES: Readonly<Record<number, number>> = {
  [ERROR_TYPE.nodeUnreachable]: ADDRESS_BYTES,
  [ERROR_TYPE.optionNotSupported]: 1,
};

export const REPLY_LAST_EXTERNAL = 0x80;
/** In the first 16 bits of a Source Route option's data. */
export const ROUTE_BITS = {
  firstExternal: 0x8000,
  lastExternal: 0x4000,
  salvageShift: 6,
  segmentsLeft: 0x3f,
};
export const SALVAGE_MASK = 0xf;

/** What the type of an unknown option asks for (§6.1). */
export const UNKNOWN = { report: 0x80, action: 0x60, remove: 0x20, mark: 0x40, drop: 0x60, marked: 0x80 };
