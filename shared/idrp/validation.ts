/** The validation pattern (ISO 10747 §7.7.1 to §7.7.3). */
import { createHmac } from 'node:crypto';
import type { IdrpPeerSettings } from '../config/idrp-model.ts';
import { md4 } from './md4.ts';
import { HEADER_BYTES, PATTERN_AT } from './pdu.ts';

export const AUTHENTICATION_CODES = { checksum: 1, hmac: 2, password: 3 } as const;

const BLANK = new Uint8Array(HEADER_BYTES - PATTERN_AT);

export class Validation {
  readonly code: number;
  readonly #key: Uint8Array;

  constructor(kind: IdrpPeerSettings['authentication'], password = '') {
    this.code = AUTHENTICATION_CODES[kind];
    this.#key = Buffer.from(password);
  }

  seal(pdu: Uint8Array): void {
    pdu.set(this.#patternOf(pdu), PATTERN_AT);
  }

  /** Takes the same time wherever the pattern differs. */
  accepts(pdu: Uint8Array): boolean {
    return (
      this.#patternOf(pdu).reduce(
        (difference, octet, n) => difference | (octet ^ pdu[PATTERN_AT + n]!),
        0,
      ) === 0
    );
  }

  #patternOf(pdu: Uint8Array): Uint8Array {
    const [head, body] = [pdu.subarray(0, PATTERN_AT), pdu.subarray(HEADER_BYTES)];
    if (this.code !== AUTHENTICATION_CODES.hmac) return md4(head, BLANK, body, this.#key);
    return createHmac('sha256', this.#key)
      .update(head)
      .update(BLANK)
      .update(body)
      .digest()
      .subarray(0, BLANK.length);
  }
}
