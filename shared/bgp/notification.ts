/** A fault that ends a session with a NOTIFICATION. */
export class NotificationError extends Error {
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

export const UPDATE_MESSAGE_ERROR = 3;
export const MALFORMED_ATTRIBUTE_LIST = 1;
export const UNRECOGNIZED_WELL_KNOWN_ATTRIBUTE = 2;
export const MISSING_WELL_KNOWN_ATTRIBUTE = 3;
export const ATTRIBUTE_FLAGS_ERROR = 4;
export const ATTRIBUTE_LENGTH_ERROR = 5;
export const INVALID_ORIGIN_ATTRIBUTE = 6;
export const INVALID_NEXT_HOP_ATTRIBUTE = 8;
export const OPTIONAL_ATTRIBUTE_ERROR = 9;
export const INVALID_NETWORK_FIELD = 10;
export const MALFORMED_AS_PATH = 11;
