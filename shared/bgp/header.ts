/** The fixed header of every message (RFC 4271 §4.1). */
export const MARKER_BYTES = 16;
export const LENGTH_AT = 16;
export const TYPE_AT = 18;
export const HEADER_BYTES = 19;
export const MAX_MESSAGE_BYTES = 4096;
export const MAX_EXTENDED_MESSAGE_BYTES = 65_535;

export const OPEN = 1;
export const UPDATE = 2;
export const NOTIFICATION = 3;
export const KEEPALIVE = 4;
export const ROUTE_REFRESH = 5;

/** Writes the header of the message that lies from `start` to `end`. */
export function writeHeader(out: DataView, start: number, end: number, type: number): void {
  for (let at = start; at < start + MARKER_BYTES; at += 4) out.setInt32(at, -1);
  out.setUint16(start + LENGTH_AT, end - start);
  out.setUint8(start + TYPE_AT, type);
}

export function encodeMessage(type: number, body: ArrayLike<number>): Uint8Array {
  const message = new Uint8Array(HEADER_BYTES + body.length);
  message.set(body, HEADER_BYTES);
  writeHeader(new DataView(message.buffer), 0, message.length, type);
  return message;
}
