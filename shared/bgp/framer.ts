/** Cuts a byte stream into messages, and checks their headers (RFC 4271 §6.1). */
import { viewOf } from '../net/bytes.ts';
import {
  HEADER_BYTES,
  KEEPALIVE,
  LENGTH_AT,
  MAX_EXTENDED_MESSAGE_BYTES,
  MAX_MESSAGE_BYTES,
  NOTIFICATION,
  OPEN,
  ROUTE_REFRESH,
  TYPE_AT,
  UPDATE,
} from './header.ts';
import {
  BAD_MESSAGE_LENGTH,
  BAD_MESSAGE_TYPE,
  CONNECTION_NOT_SYNCHRONIZED,
  MESSAGE_HEADER_ERROR,
  NotificationError,
} from './notification.ts';

export interface MessageSink {
  /** Takes a body that is valid only during the call. False stops the framer after this message. */
  message(type: number, bytes: DataView, start: number, end: number): boolean;
}

interface MessageType {
  readonly name: string;
  readonly minBytes: number;
  readonly maxBytes: number;
}

const MESSAGE_TYPES: Readonly<Record<number, MessageType>> = {
  [OPEN]: { name: 'OPEN', minBytes: 29, maxBytes: MAX_MESSAGE_BYTES },
  [UPDATE]: { name: 'UPDATE', minBytes: 23, maxBytes: MAX_EXTENDED_MESSAGE_BYTES },
  [NOTIFICATION]: { name: 'NOTIFICATION', minBytes: 21, maxBytes: MAX_EXTENDED_MESSAGE_BYTES },
  [KEEPALIVE]: { name: 'KEEPALIVE', minBytes: HEADER_BYTES, maxBytes: HEADER_BYTES },
  // Its length has an error code of its own, which depends on what was negotiated.
  [ROUTE_REFRESH]: { name: 'ROUTE-REFRESH', minBytes: HEADER_BYTES, maxBytes: MAX_EXTENDED_MESSAGE_BYTES },
};

export function nameMessageType(type: number): string {
  return MESSAGE_TYPES[type]?.name ?? `a message of type ${type}`;
}

export function badMessageLength(length: number, type: number): NotificationError {
  const reason = `${nameMessageType(type)} cannot be ${length} bytes long`;
  return new NotificationError(
    MESSAGE_HEADER_ERROR,
    BAD_MESSAGE_LENGTH,
    reason,
    Uint8Array.of(length >> 8, length),
  );
}

function checkedLength(bytes: DataView, at: number, maxBytes: number): number {
  const marker =
    bytes.getInt32(at) & bytes.getInt32(at + 4) & bytes.getInt32(at + 8) & bytes.getInt32(at + 12);
  if (marker !== -1) {
    throw new NotificationError(
      MESSAGE_HEADER_ERROR,
      CONNECTION_NOT_SYNCHRONIZED,
      'the marker is not all ones',
    );
  }
  const length = bytes.getUint16(at + LENGTH_AT);
  const type = bytes.getUint8(at + TYPE_AT);
  if (length < HEADER_BYTES || length > maxBytes) throw badMessageLength(length, type);
  const rule = MESSAGE_TYPES[type];
  if (rule === undefined) {
    throw new NotificationError(
      MESSAGE_HEADER_ERROR,
      BAD_MESSAGE_TYPE,
      `message type ${type} is unknown`,
      Uint8Array.of(type),
    );
  }
  if (length < rule.minBytes || length > rule.maxBytes) throw badMessageLength(length, type);
  return length;
}

export class Framer {
  /** Raised once extended messages are negotiated. */
  maxBytes = MAX_MESSAGE_BYTES;
  /** The start of a message that the last read cut off. */
  #split = new Uint8Array(HEADER_BYTES);
  #splitView = viewOf(this.#split);
  #splitBytes = 0;

  /**
   * Returns how many bytes it took, which is all of them unless the sink stopped it.
   * @throws NotificationError for a bad header, after the messages before it were delivered.
   */
  push(chunk: Uint8Array, sink: MessageSink): number {
    let at = 0;
    if (this.#splitBytes > 0) {
      at = this.#gather(chunk, 0);
      const length = this.#splitBytes;
      if (length < HEADER_BYTES || length < this.#splitView.getUint16(LENGTH_AT)) return at;
      this.#splitBytes = 0;
      if (!sink.message(this.#split[TYPE_AT]!, this.#splitView, HEADER_BYTES, length)) return at;
    }
    const bytes = viewOf(chunk);
    const size = chunk.length;
    while (at + HEADER_BYTES <= size) {
      const end = at + checkedLength(bytes, at, this.maxBytes);
      if (end > size) break;
      if (!sink.message(bytes.getUint8(at + TYPE_AT), bytes, at + HEADER_BYTES, end)) return end;
      at = end;
    }
    return this.#gather(chunk, at);
  }

  /** Copies as much of one message as the chunk has, and returns where it stopped. */
  #gather(chunk: Uint8Array, start: number): number {
    const at = this.#fill(chunk, start, HEADER_BYTES);
    if (this.#splitBytes < HEADER_BYTES) return at;
    const length = checkedLength(this.#splitView, 0, this.maxBytes);
    if (length > this.#split.length) {
      const larger = new Uint8Array(
        length > MAX_MESSAGE_BYTES ? MAX_EXTENDED_MESSAGE_BYTES : MAX_MESSAGE_BYTES,
      );
      larger.set(this.#split);
      this.#split = larger;
      this.#splitView = viewOf(larger);
    }
    return this.#fill(chunk, at, length);
  }

  #fill(chunk: Uint8Array, at: number, upTo: number): number {
    const count = Math.min(upTo - this.#splitBytes, chunk.length - at);
    if (count <= 0) return at;
    this.#split.set(chunk.subarray(at, at + count), this.#splitBytes);
    this.#splitBytes += count;
    return at + count;
  }
}
